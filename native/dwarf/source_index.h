#pragma once

#include "dwarf/elf_module.h"

#if PERF_NODE_HAS_LIBDW

#include <cstdint>
#include <string>
#include <unordered_map>
#include <vector>

namespace perf_node {

// A place in one function. The strings live as long as the index, and are null where DWARF does not say.
struct SourcePlace {
  const char* function;
  const char* file;
  int line;
};

// Source lines and inlined calls by address. It goes by the ranges of the units themselves, because clang and rustc
// may leave out .debug_aranges, and indexes a unit's functions on first use, because dwarf_getscopes walks the whole
// unit for every address.
class SourceIndex {
 public:
  // The module must outlive the index.
  explicit SourceIndex(const ElfModule& module);

  // The innermost inlined function first, and the one that was really called last. Empty without debug information.
  std::vector<SourcePlace> Find(uint64_t address);
  // Whether `Find` has no unit to read first, and so is quick.
  [[nodiscard]] bool IsIndexed(uint64_t address) const;

 private:
  struct Range {
    uint64_t start;
    uint64_t end;
    Dwarf_Die die;
  };
  using Ranges = std::vector<Range>;

  static void AddRanges(Dwarf_Die die, Ranges& ranges);
  static void AddFunctions(Dwarf_Die parent, int depth, Ranges& ranges);
  static void Sort(Ranges& ranges);
  static const Range* Search(const Ranges& ranges, uint64_t address);
  const Ranges& FunctionsOf(const Dwarf_Die& unit);
  const char* WholePath(Dwarf_Die* unit, const char* file);

  const SplitUnits& split_units_;
  Dwarf_Addr bias_ = 0;
  Ranges units_;
  std::unordered_map<const void*, Ranges> functions_;
  std::unordered_map<const char*, std::string> whole_paths_;
};

}  // namespace perf_node

#endif
