#include "probe/symbol_scan.h"

#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <map>
#include <string_view>

namespace perf_node {
namespace {

constexpr size_t kBufferSize = 4096 * sizeof(Elf64_Sym);

// Reads as much of the range from `at` as fits in `buffer`. Empty on failure.
std::string_view ReadPart(int fd, FileRange range, uint64_t at, std::vector<char>& buffer) {
  const size_t size = std::min<uint64_t>(buffer.size(), range.size - at);
  const ssize_t count = pread(fd, buffer.data(), size, static_cast<off_t>(range.offset + at));
  return {buffer.data(), count == static_cast<ssize_t>(size) ? size : 0};
}

// Names, keyed by the offset of their terminating NUL.
using Names = std::map<uint64_t, std::string>;

std::optional<Names> NamesWith(int fd, FileRange range, const std::string& part, std::vector<char>& buffer) {
  Names names;
  for (uint64_t at = 0; at < range.size;) {
    std::string_view text = ReadPart(fd, range, at, buffer);
    text = text.substr(0, text.rfind('\0') + 1);
    if (text.empty()) return std::nullopt;
    for (size_t from = 0; const void* hit = memmem(text.data() + from, text.size() - from, part.data(), part.size());) {
      const size_t inside = static_cast<const char*>(hit) - text.data();
      const size_t start = text.rfind('\0', inside) + 1;
      const size_t end = text.find('\0', inside);
      names.try_emplace(at + end, text.substr(start, end - start));
      from = end + 1;
    }
    at += text.size();
  }
  return names;
}

}  // namespace

std::optional<std::vector<NamedSymbol>> ScanSymbols(int fd, FileRange table, FileRange names, const std::string& part) {
  std::vector<char> buffer(kBufferSize);
  const auto matching = NamesWith(fd, names, part, buffer);
  if (!matching) return std::nullopt;
  std::vector<NamedSymbol> found;
  for (uint64_t at = 0; at < table.size; at += kBufferSize) {
    const std::string_view rows = ReadPart(fd, table, at, buffer);
    if (rows.empty()) return std::nullopt;
    for (size_t row = 0; row + sizeof(Elf64_Sym) <= rows.size(); row += sizeof(Elf64_Sym)) {
      Elf64_Sym symbol;
      std::memcpy(&symbol, rows.data() + row, sizeof symbol);
      const auto holder = matching->lower_bound(symbol.st_name);
      if (holder == matching->end() || symbol.st_shndx == SHN_UNDEF) continue;
      // Linkers merge strings, so a symbol's name may be the tail of a longer one.
      const auto& [end, whole] = *holder;
      if (end - symbol.st_name > whole.size()) continue;
      std::string name = whole.substr(whole.size() - (end - symbol.st_name));
      if (name.find(part) != std::string::npos) found.push_back({std::move(name), symbol});
    }
  }
  return found;
}

}  // namespace perf_node
