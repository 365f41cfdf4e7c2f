#pragma once

#include "dwarf/elf_module.h"

#if PERF_NODE_HAS_LIBDW

#include <cstdint>
#include <deque>
#include <string>
#include <vector>

namespace perf_node {

struct Symbol {
  int64_t start;
  uint64_t size;
  // Lives as long as the list and its module.
  const char* name;
  // STB_LOCAL, STB_GLOBAL or STB_WEAK.
  uint8_t binding;
};

// A module's functions, objects and labels from .symtab, .dynsym and MiniDebugInfo, and its PLT entries, by address.
// Those of a kernel module are only the ones in .text, counted from its start.
class SymbolList {
 public:
  explicit SymbolList(const ElfModule& module);

  [[nodiscard]] const std::vector<Symbol>& symbols() const { return symbols_; }

 private:
  void Add(Elf* elf, const GElf_Sym& symbol, GElf_Word section, GElf_Addr address, const char* name);
  void AddDynamic(Elf* elf);
  void AddPlt(Elf* elf);
  // Puts the symbols from `first` on among the sorted ones before them.
  void MergeFrom(ptrdiff_t first);

  bool relocatable_ = false;
  bool thumb_ = false;
  std::vector<Symbol> symbols_;
  std::deque<std::string> made_names_;
};

}  // namespace perf_node

#endif
