#pragma once

#include "dwarf/die_references.h"

#if PERF_NODE_HAS_LIBDW

namespace perf_node {

// The linkage name of a function or of an inlined call, or else its plain one. Null where it has neither.
inline const char* FunctionName(Dwarf_Die* die) {
  for (const unsigned name : {DW_AT_linkage_name, DW_AT_MIPS_linkage_name, DW_AT_name}) {
    if (const char* text = InheritedText(*die, name)) return text;
  }
  return nullptr;
}

}  // namespace perf_node

#endif
