#include "v8/heap/binary.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <cstring>

namespace perf_node::v8 {
namespace {

constexpr std::string_view kConstantPrefix = "v8dbg_";
constexpr const char* kMajorSymbol = "_ZN2v88internal7Version6major_E";
constexpr std::string_view kMinorSymbol = "_ZN2v88internal7Version6minor_E";
constexpr std::string_view kSizesSymbol = "_ZN2v88internal11interpreter9Bytecodes14kBytecodeSizesE";
constexpr size_t kOperandWidths = 3;
constexpr size_t kFewestBytecodes = 150;
constexpr size_t kMostBytecodes = 256;
constexpr size_t kMostSymbols = size_t{1} << 22;
constexpr size_t kMostNamesRead = size_t{1} << 16;
constexpr size_t kSymbolsAtOnce = 2048;

}  // namespace

bool Binary::ReadAt(uint64_t offset, void* out, size_t size) const {
  return pread(file_.get(), out, size, static_cast<off_t>(offset)) == static_cast<ssize_t>(size);
}

bool Binary::ReadValue(const Elf64_Sym& symbol, void* out) const {
  if (symbol.st_shndx >= sections_.size()) return false;
  const Elf64_Shdr& section = sections_[symbol.st_shndx];
  if (section.sh_type != SHT_NOBITS) {
    return ReadAt(section.sh_offset + symbol.st_value - section.sh_addr, out, symbol.st_size);
  }
  std::memset(out, 0, symbol.st_size);
  return true;
}

// The symbol names take megabytes, so a name is read only if its variable's size is in the given range.
void Binary::ForEachObject(uint32_t table_type, size_t smallest, size_t largest, const SymbolVisitor& visit) const {
  const auto table = std::find_if(sections_.begin(), sections_.end(),
                                  [&](const Elf64_Shdr& section) { return section.sh_type == table_type; });
  if (table == sections_.end() || table->sh_link >= sections_.size()) return;
  const size_t count = std::min<uint64_t>(table->sh_size / sizeof(Elf64_Sym), kMostSymbols);
  std::vector<Elf64_Sym> symbols;
  for (size_t at = 0, names = 0; at < count && names < kMostNamesRead; at += symbols.size()) {
    symbols.resize(std::min(count - at, kSymbolsAtOnce));
    if (!ReadAt(table->sh_offset + at * sizeof(Elf64_Sym), symbols.data(), symbols.size() * sizeof(Elf64_Sym))) return;
    for (const Elf64_Sym& symbol : symbols) {
      if (ELF64_ST_TYPE(symbol.st_info) != STT_OBJECT || symbol.st_size < smallest || symbol.st_size > largest)
        continue;
      std::array<char, 160> name{};
      const auto offset = static_cast<off_t>(sections_[table->sh_link].sh_offset + symbol.st_name);
      if (pread(file_.get(), name.data(), name.size() - 1, offset) > 0) visit(name.data(), symbol);
      names++;
    }
  }
}

std::optional<Binary> Binary::Read(UniqueFd file) {
  Binary binary;
  binary.file_ = std::move(file);
  struct stat status {};
  Elf64_Ehdr header{};
  if (fstat(binary.file_.get(), &status) != 0 || !S_ISREG(status.st_mode) ||
      !binary.ReadAt(0, &header, sizeof header) || std::memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 ||
      header.e_ident[EI_CLASS] != ELFCLASS64) {
    return std::nullopt;
  }
  binary.id_ = {status.st_dev, status.st_ino};
  binary.sections_.resize(header.e_shnum);
  if (!binary.ReadAt(header.e_shoff, binary.sections_.data(), header.e_shnum * sizeof(Elf64_Shdr))) return std::nullopt;
  int32_t major = 0;
  int32_t minor = 0;
  binary.ForEachObject(SHT_DYNSYM, sizeof major, sizeof major, [&](std::string_view name, const Elf64_Sym& symbol) {
    if (name.substr(0, kConstantPrefix.size()) == kConstantPrefix) {
      binary.constants_.emplace(name.substr(kConstantPrefix.size()), symbol);
    } else if (name == kMajorSymbol || name == kMinorSymbol) {
      binary.ReadValue(symbol, name == kMajorSymbol ? &major : &minor);
    }
  });
  binary.version_ = {major, minor};
  return major > 0 ? std::optional(std::move(binary)) : std::nullopt;
}

std::optional<Binary> Binary::OfOwnProcess() {
  const void* inside = dlsym(RTLD_DEFAULT, kMajorSymbol);
  Dl_info library{};
  if (inside == nullptr || dladdr(inside, &library) == 0) return std::nullopt;
  // For the main program, dli_fname is only argv[0], which may not be a usable path.
  const bool shared = library.dli_fname != nullptr && std::strstr(library.dli_fname, "/libnode.so") != nullptr;
  return Read(UniqueFd(open(shared ? library.dli_fname : "/proc/self/exe", O_RDONLY | O_CLOEXEC)));
}

std::optional<int> Binary::Constant(std::string_view prefix) const {
  const auto found = constants_.lower_bound(prefix);
  int32_t value = 0;
  if (found == constants_.end() || found->first.compare(0, prefix.size(), prefix) != 0) return std::nullopt;
  return ReadValue(found->second, &value) ? std::optional(value) : std::nullopt;
}

std::string Binary::BytecodeSizes() const {
  std::string sizes;
  const auto take = [&](std::string_view name, const Elf64_Sym& symbol) {
    if (name != kSizesSymbol || symbol.st_size % kOperandWidths != 0) return;
    sizes.resize(symbol.st_size);
    if (!ReadValue(symbol, sizes.data())) sizes.clear();
  };
  for (const uint32_t table : {SHT_SYMTAB, SHT_DYNSYM}) {
    if (sizes.empty()) ForEachObject(table, kOperandWidths * kFewestBytecodes, kOperandWidths * kMostBytecodes, take);
  }
  return sizes;
}

}  // namespace perf_node::v8
