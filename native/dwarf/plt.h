#pragma once

#include "dwarf/libdw.h"

#if PERF_NODE_HAS_LIBDW

#include <cstdint>
#include <vector>

namespace perf_node {

struct PltEntry {
  uint64_t address;
  uint64_t size;
  // Null for an IRELATIVE relocation, which has `resolver` instead.
  const char* name;
  uint64_t resolver;
};

// The stubs of an x86-64 or arm64 file. Linkers differ in their layout and order, so each stub is decoded to find the
// GOT slot that it jumps through, and is named after that slot's relocation.
std::vector<PltEntry> ReadPlt(Elf* elf);

}  // namespace perf_node

#endif
