#pragma once

#include "dwarf/libdw.h"

#if PERF_NODE_HAS_LIBDW

namespace perf_node {

struct LibdwReferences : LibdwTable {
  PERF_NODE_LIBRARY_FUNCTION(dwarf_formref_die);
};

// As dwarf_formref_die. libdw 0.188 looks for DWARF 5's references to a supplement in the file that holds them, so
// they are given to it in GNU's form, which dwz writes with the same bytes.
inline Dwarf_Die* FollowReference(Dwarf_Attribute attribute, Dwarf_Die* result) {
  if (attribute.form == DW_FORM_ref_sup4 || attribute.form == DW_FORM_ref_sup8) attribute.form = DW_FORM_GNU_ref_alt;
  return Loaded<LibdwReferences>().dwarf_formref_die(&attribute, result);
}

// A DIE's own text, or that of the abstract DIE or declaration that it completes. Null where there is none.
inline const char* InheritedText(Dwarf_Die die, unsigned name) {
  // A damaged file may have a cycle of references.
  constexpr int kLongestChain = 16;
  for (int step = 0; step < kLongestChain; step++) {
    Dwarf_Attribute attribute;
    if (Dw().dwarf_attr(&die, name, &attribute) != nullptr) return Dw().dwarf_formstring(&attribute);
    const bool completes = Dw().dwarf_attr(&die, DW_AT_abstract_origin, &attribute) != nullptr ||
                           Dw().dwarf_attr(&die, DW_AT_specification, &attribute) != nullptr;
    if (!completes || FollowReference(attribute, &die) == nullptr) break;
  }
  return nullptr;
}

}  // namespace perf_node

#endif
