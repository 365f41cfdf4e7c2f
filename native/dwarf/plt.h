#pragma once

#include "dwarf/elf_session.h"

#if PERF_NODE_HAS_LIBDW

#include <cstdint>
#include <string>
#include <vector>

namespace perf_node {

struct PltEntry {
  uint64_t address;
  uint64_t size;
  // A section of symbols, and the row in it. That is 0 for an IRELATIVE relocation, which has `resolver` instead.
  uint32_t table;
  uint32_t row;
  uint64_t resolver;
};

// The stubs of an x86-64 or arm64 file. Linkers differ in their layout and order, so each stub is decoded to find the
// GOT slot that it jumps through, and is named after that slot's relocation.
std::vector<PltEntry> ReadPlt(Elf* elf);

// The function that a stub with a row leads to. Empty if that cannot be read.
std::string TargetName(const ElfSession& file, const PltEntry& entry);

}  // namespace perf_node

#endif
