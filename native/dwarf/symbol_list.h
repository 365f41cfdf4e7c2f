#pragma once

#include "dwarf/elf_module.h"

#if PERF_NODE_HAS_LIBDW

#include <cstdint>
#include <optional>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include "dwarf/plt.h"
#include "dwarf/section_reader.h"
#include "support/paged_vector.h"

namespace perf_node {

// What `Symbol::name_at` is: an offset in the file's string table, or an index among the names that libelf holds, or
// among the PLT's entries.
enum class NamePlace : uint8_t { kFile, kLibelf, kPlt };

struct Symbol {
  int64_t start;
  uint32_t size;
  uint32_t name_at;
  NamePlace name_place;
  // STB_LOCAL, STB_GLOBAL or STB_WEAK.
  uint8_t binding;
};

// See SymbolColumns in src/native/names.ts.
struct SymbolColumns {
  PagedVector<double> starts;
  PagedVector<uint32_t> sizes;
  PagedVector<uint8_t> bindings;
};

// A module's functions, objects and labels from .symtab, .dynsym and MiniDebugInfo, and its PLT entries, by address.
// Those of a kernel module are only the ones in .text, counted from its start.
class SymbolList {
 public:
  // The module must outlive the list.
  explicit SymbolList(const ElfModule& module);

  // Gives the symbols, once. The list keeps only where to find each one's name.
  SymbolColumns TakeSymbols() { return std::exchange(columns_, {}); }
  // Nothing unless there is such a row.
  [[nodiscard]] std::optional<std::string> NameOf(size_t row) const;

 private:
  [[nodiscard]] std::string Name(NamePlace place, uint32_t at) const;
  // For a large table of the usual kind: 64 bits, little-endian, of a linked file. Returns false, and adds nothing, for
  // any other.
  bool AddFromFile(const ElfSession& file);
  void AddFromLibdwfl(Dwfl_Module* table);
  // `name` is null for a symbol of AddFromFile.
  void Add(Elf* elf, const GElf_Sym& symbol, GElf_Word section, GElf_Addr address, const char* name);
  // "$x" and "$d" mark code and data on Arm; they name nothing.
  bool IsMarker(const GElf_Sym& symbol, const char* name);
  void AddDynamic(Elf* elf);
  void AddPlt(Elf* elf);
  // Puts the symbols from `first` on among the sorted ones before them.
  void MergeFrom(ptrdiff_t first);
  void SplitIntoColumns();

  const ElfSession& main_;
  bool relocatable_ = false;
  bool thumb_ = false;
  // Only while the list is being made.
  PagedVector<Symbol> symbols_;
  SymbolColumns columns_;
  // By row.
  PagedVector<uint32_t> names_at_;
  PagedVector<NamePlace> name_places_;
  PagedVector<const char*> libelf_names_;
  std::optional<SectionReader> strings_;
  // By st_name: an Arm program has a marker or two for each function.
  std::unordered_map<uint32_t, bool> markers_;
  struct Stub {
    PltEntry entry;
    // An indirect function of this file goes by the name of its resolver.
    std::optional<Symbol> resolver;
  };
  std::vector<Stub> stubs_;
};

}  // namespace perf_node

#endif
