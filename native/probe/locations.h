#pragma once

#include "dwarf/elf_module.h"
#include "probe/libdw_dies.h"

#if PERF_NODE_HAS_LIBDW

#include <cstdint>
#include <optional>
#include <vector>

namespace perf_node {

// One operation of a DWARF expression. libdw's indirections are resolved: DW_OP_addrx becomes DW_OP_addr, and the
// operand of DW_OP_implicit_value is its first 8 bytes. That of DW_OP_entry_value is the register, or else all ones.
// That of DW_OP_convert is the size of its integer type, or else 0.
struct Operation {
  uint8_t code;
  uint64_t first;
  uint64_t second;
};
using Expression = std::vector<Operation>;

struct LocationEntry {
  uint64_t start;
  uint64_t end;
  // GCC's location views tell apart the statements that share an address. Both are 0 where there are none.
  uint64_t start_view;
  uint64_t end_view;
  Expression expression;
};

struct Locations {
  // If false, there is at most one entry, which applies wherever its DIE is in scope.
  bool is_list = false;
  // libdw could not read all the entries.
  bool cut_short = false;
  std::vector<LocationEntry> entries;
};

Locations ReadLocations(Dwarf_Die die, unsigned attribute_name);

// The canonical frame address at `address`, from .eh_frame or .debug_frame.
std::optional<Expression> FrameAddress(const ElfModule& module, uint64_t address);

// The first 8 bytes of a block, as a little-endian number.
std::optional<uint64_t> BlockValue(Dwarf_Attribute* attribute);

}  // namespace perf_node

#endif
