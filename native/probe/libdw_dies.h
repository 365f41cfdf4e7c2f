#pragma once

#include "dwarf/libdw.h"

#if PERF_NODE_HAS_LIBDW

namespace perf_node {

// The functions of libdw that only probes need.
struct LibdwDies : LibdwTable {
  PERF_NODE_LIBRARY_FUNCTION(dwarf_cu_die);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_diecu);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_formaddr);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_formblock);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_formflag);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_getlocation);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_getlocation_attr);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_getlocation_die);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_getlocations);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_getsrclines);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_line_file);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_lineaddr);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_linebeginstatement);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_linecol);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_lineendsequence);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_lineprologueend);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_onesrcline);
};

// Like Dw(), this table is never destroyed.
inline const LibdwDies& DwDies() { return Loaded<LibdwDies>(); }

}  // namespace perf_node

#endif
