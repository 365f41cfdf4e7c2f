#pragma once

#include "dwarf/elf_module.h"

#if PERF_NODE_HAS_LIBDW

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace perf_node {

struct FunctionSymbol {
  std::string name;
  uint64_t address;
  uint64_t size;
  // An IFUNC: the code at `address` only chooses the function.
  bool is_indirect;
};

// The functions that the module defines, and whose mangled name holds `word`.
std::vector<FunctionSymbol> FindFunctions(const ElfModule& module, std::string_view word);

// In how many places each function was inlined, by its linkage name or else its plain one, where that holds `word`.
std::map<std::string, uint32_t> CountInlinedCalls(const ElfModule& module, std::string_view word);

}  // namespace perf_node

#endif
