#pragma once

#include "unwind/libdw_frames.h"

#if PERF_NODE_HAS_LIBDW

#include <optional>

#include "unwind/machine.h"
#include "unwind/rule.h"

namespace perf_node {

// The row of an unwind table for `address`, or nothing where the table has none.
std::optional<Rule> ReadRule(const Machine& machine, Dwarf_CFI* table, uint64_t address);

}  // namespace perf_node

#endif
