#include "dwarf/symbol_list.h"

#if PERF_NODE_HAS_LIBDW

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

namespace perf_node {
namespace {

constexpr size_t kRoomForPlt = 4096;
constexpr size_t kRowsAtOnce = 4096;
// Fewer names cost little to hold, and then outlast a file that is overwritten.
constexpr uint64_t kLeastStringsLeftInFile = 1 << 20;
constexpr uint64_t kLargestTable = 1 << 30;
constexpr auto kByStart = [](const Symbol& a, const Symbol& b) { return a.start < b.start; };

Symbol StartingAt(uint64_t address) { return {static_cast<int64_t>(address), 0, 0, NamePlace::kFile, 0}; }

uint32_t ClampedSize(uint64_t size) { return static_cast<uint32_t>(std::min<uint64_t>(size, UINT32_MAX)); }

// Stable, because the order of the file decides between aliases that are otherwise equal. It is a radix sort, since
// std::stable_sort would take megabytes of scratch space from malloc.
void SortByStart(PagedVector<Symbol>& symbols) {
  constexpr unsigned kBits = 11;
  if (symbols.empty()) return;
  const auto [lowest, highest] = std::minmax_element(symbols.begin(), symbols.end(), kByStart);
  const auto base = static_cast<uint64_t>(lowest->start);
  const uint64_t span = static_cast<uint64_t>(highest->start) - base;
  PagedVector<Symbol> sorted;
  sorted.reserve(symbols.capacity());
  sorted.resize(symbols.size());
  for (unsigned shift = 0; shift < 64 && span >> shift != 0; shift += kBits) {
    const auto digit = [&](const Symbol& symbol) { return ((symbol.start - base) >> shift) % (1U << kBits); };
    std::array<size_t, (1U << kBits) + 1> next{};
    for (const Symbol& symbol : symbols) next[digit(symbol) + 1]++;
    std::partial_sum(next.begin(), next.end(), next.begin());
    for (const Symbol& symbol : symbols) sorted[next[digit(symbol)]++] = symbol;
    symbols.swap(sorted);
  }
}

}  // namespace

SymbolList::SymbolList(const ElfModule& module) : main_(module.main()) {
  Elf* elf = module.elf();
  GElf_Ehdr header;
  if (elf == nullptr || Dw().gelf_getehdr(elf, &header) == nullptr) return;
  relocatable_ = header.e_type == ET_REL;
  thumb_ = header.e_machine == EM_ARM;

  if (!AddFromFile(module.with_symbols())) AddFromLibdwfl(module.get());
  SortByStart(symbols_);
  AddDynamic(elf);
  AddPlt(elf);
  main_.ReleasePages();
  SplitIntoColumns();
}

void SymbolList::SplitIntoColumns() {
  columns_.starts.reserve(symbols_.size());
  columns_.sizes.reserve(symbols_.size());
  columns_.bindings.reserve(symbols_.size());
  names_at_.reserve(symbols_.size());
  name_places_.reserve(symbols_.size());
  for (const Symbol& symbol : symbols_) {
    columns_.starts.push_back(static_cast<double>(symbol.start));
    columns_.sizes.push_back(symbol.size);
    columns_.bindings.push_back(symbol.binding);
    names_at_.push_back(symbol.name_at);
    name_places_.push_back(symbol.name_place);
  }
  markers_ = {};
  symbols_ = PagedVector<Symbol>();
}

std::optional<std::string> SymbolList::NameOf(size_t row) const {
  if (row >= names_at_.size()) return std::nullopt;
  if (name_places_[row] != NamePlace::kPlt) return Name(name_places_[row], names_at_[row]);
  const auto& [entry, resolver] = stubs_[names_at_[row]];
  const std::string target = resolver ? Name(resolver->name_place, resolver->name_at) : TargetName(main_, entry);
  return target.empty() ? target : target + "@plt";
}

std::string SymbolList::Name(NamePlace place, uint32_t at) const {
  if (place == NamePlace::kLibelf) return libelf_names_[at];
  return strings_ ? strings_->StringAt(at) : "";
}

bool SymbolList::AddFromFile(const ElfSession& file) {
  Elf* elf = file.elf();
  GElf_Ehdr header;
  if (Dw().gelf_getehdr(elf, &header) == nullptr || relocatable_ || header.e_type == ET_REL) return false;
  if (header.e_ident[EI_CLASS] != ELFCLASS64 || header.e_ident[EI_DATA] != ELFDATA2LSB) return false;
  std::vector<bool> is_loaded{false};
  size_t index = 0;
  ForEachSection(elf, [&](Elf_Scn* /*section*/, const GElf_Shdr& section) {
    if (index == 0 && section.sh_type == SHT_SYMTAB) index = is_loaded.size();
    is_loaded.push_back((section.sh_flags & SHF_ALLOC) != 0);
  });
  const SectionReader table(file, index);
  const SectionReader strings(file, table.header().sh_link);
  const bool is_usual = table.header().sh_type == SHT_SYMTAB && table.header().sh_entsize == sizeof(Elf64_Sym) &&
                        strings.header().sh_type == SHT_STRTAB && is_loaded.size() < SHN_LORESERVE;
  const bool is_worth_it = strings.size() >= kLeastStringsLeftInFile && table.size() <= kLargestTable;
  if (!is_usual || !is_worth_it || !table.IsWhole() || !strings.IsWhole()) return false;

  strings_ = strings;
  symbols_.reserve(table.size() / sizeof(Elf64_Sym) + kRoomForPlt);
  std::vector<Elf64_Sym> rows(kRowsAtOnce);
  for (uint64_t first = 1, count = kRowsAtOnce; count == kRowsAtOnce; first += count) {
    count = table.Read(first * sizeof(Elf64_Sym), rows.data(), kRowsAtOnce * sizeof(Elf64_Sym)) / sizeof(Elf64_Sym);
    for (size_t row = 0; row < count; row++) {
      const Elf64_Sym& symbol = rows[row];
      if (symbol.st_name < strings.size() && symbol.st_shndx < is_loaded.size() && is_loaded[symbol.st_shndx])
        Add(elf, symbol, symbol.st_shndx, symbol.st_value, nullptr);
    }
  }
  return true;
}

void SymbolList::AddFromLibdwfl(Dwfl_Module* table) {
  const int count = Dw().dwfl_module_getsymtab(table);
  symbols_.reserve(std::max(count, 0) + kRoomForPlt);
  for (int index = 1; index < count; index++) {
    GElf_Sym symbol;
    GElf_Addr address = 0;
    GElf_Word section = 0;
    Elf* holder = nullptr;
    const char* name = Dw().dwfl_module_getsym_info(table, index, &symbol, &address, &section, &holder, nullptr);
    if (name != nullptr) Add(holder, symbol, section, relocatable_ ? symbol.st_value : address, name);
  }
}

void SymbolList::Add(Elf* elf, const GElf_Sym& symbol, GElf_Word section, GElf_Addr address, const char* name) {
  // libdwfl gives -1 for a section that is not loaded.
  if (symbol.st_name == 0 || section == SHN_UNDEF || section == SHN_ABS || section == static_cast<GElf_Word>(-1))
    return;
  const int type = GELF_ST_TYPE(symbol.st_info);
  const bool label = type == STT_NOTYPE;
  if (!label && type != STT_FUNC && type != STT_GNU_IFUNC && type != STT_OBJECT) return;
  if (label || relocatable_) {
    GElf_Shdr header;
    if (Dw().gelf_getshdr(Dw().elf_getscn(elf, section), &header) == nullptr) return;
    if ((header.sh_flags & SHF_EXECINSTR) == 0 || IsMarker(symbol, name)) return;
    if (relocatable_ && SectionName(elf, header) != ".text") return;
  }
  if (thumb_ && type == STT_FUNC) address &= ~GElf_Addr{1};
  const auto binding = static_cast<uint8_t>(GELF_ST_BIND(symbol.st_info));
  Symbol added{static_cast<int64_t>(address), ClampedSize(symbol.st_size), symbol.st_name, NamePlace::kFile, binding};
  if (name != nullptr) {
    added.name_place = NamePlace::kLibelf;
    added.name_at = static_cast<uint32_t>(libelf_names_.size());
    libelf_names_.push_back(name);
  }
  symbols_.push_back(added);
}

bool SymbolList::IsMarker(const GElf_Sym& symbol, const char* name) {
  if (name != nullptr) return *name == '$';
  const auto [known, is_new] = markers_.try_emplace(symbol.st_name);
  if (is_new) known->second = strings_ && strings_->StringAt(symbol.st_name)[0] == '$';
  return known->second;
}

// libdwfl gives one table, and a .symtab may have been stripped of what .dynsym still names.
void SymbolList::AddDynamic(Elf* elf) {
  const auto known = static_cast<ptrdiff_t>(symbols_.size());
  ForEachSection(elf, [&](Elf_Scn* section, const GElf_Shdr& header) {
    // A whole .symtab has all of .dynsym and more.
    if (header.sh_type != SHT_DYNSYM || header.sh_size / sizeof(Elf64_Sym) < symbols_.size()) return;
    Elf_Data* data = Dw().elf_getdata(section, nullptr);
    GElf_Sym symbol;
    for (int index = 1; data != nullptr && Dw().gelf_getsym(data, index, &symbol) != nullptr; index++) {
      const Symbol wanted = StartingAt(symbol.st_value);
      if (std::binary_search(symbols_.begin(), symbols_.begin() + known, wanted, kByStart)) continue;
      const char* name = Dw().elf_strptr(elf, header.sh_link, symbol.st_name);
      if (name != nullptr) Add(elf, symbol, symbol.st_shndx, symbol.st_value, name);
    }
  });
  MergeFrom(known);
}

void SymbolList::MergeFrom(ptrdiff_t first) {
  std::stable_sort(symbols_.begin() + first, symbols_.end(), kByStart);
  std::inplace_merge(symbols_.begin(), symbols_.begin() + first, symbols_.end(), kByStart);
}

void SymbolList::AddPlt(Elf* elf) {
  const auto known = static_cast<ptrdiff_t>(symbols_.size());
  for (const PltEntry& entry : ReadPlt(elf)) {
    std::optional<Symbol> resolver;
    if (entry.row == 0) {
      const auto [first, last] =
          std::equal_range(symbols_.begin(), symbols_.begin() + known, StartingAt(entry.resolver), kByStart);
      if (first == last) continue;
      resolver = *std::prev(last);
    }
    const auto index = static_cast<uint32_t>(stubs_.size());
    stubs_.push_back({entry, resolver});
    symbols_.push_back(
        {static_cast<int64_t>(entry.address), ClampedSize(entry.size), index, NamePlace::kPlt, STB_GLOBAL});
  }
  MergeFrom(known);
}

}  // namespace perf_node

#endif
