#pragma once

#include "dwarf/libdw.h"

#if PERF_NODE_HAS_LIBDW

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <string>
#include <vector>

namespace perf_node {

// The most DWARF that is read for one binary, once decompressed.
constexpr uint64_t kLargestDwarf = uint64_t{4} << 30;
// Zeros after the strings of a file that may have split units: see split_units.h.
constexpr size_t kSpareStringBytes = 32;

// Readies the debugging sections of a file before libdw sees them, and owns the memory that this takes. libelf 0.188
// cannot decompress zstd, and libdw would go on as if such a section were not there.
class DebugSections {
 public:
  // Gives a clause that says why the DWARF cannot be read, or else nothing. Call it once.
  std::string Prepare(Elf* elf, bool may_have_split_units);

 private:
  using Buffer = std::unique_ptr<uint8_t, decltype(&std::free)>;

  uint8_t* Allocate(size_t size);
  void Decompress(Elf* elf, Elf_Scn* section);
  void AddSpareBytes(Elf_Scn* section);

  std::vector<Buffer> buffers_;
};

}  // namespace perf_node

#endif
