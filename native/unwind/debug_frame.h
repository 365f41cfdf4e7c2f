#pragma once

#include "unwind/libdw_frames.h"

#if PERF_NODE_HAS_LIBDW

#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

namespace perf_node {

// The .debug_frame of a 64-bit file, opened only for an address that it may describe. libdw reads all of the DWARF to
// open it: ten megabytes of Node's, for the sake of a few functions.
class DebugFrame {
 public:
  void Survey(const ElfSession& file);
  [[nodiscard]] bool exists() const { return !ranges_.empty(); }
  // Null if it has nothing for the address.
  Dwarf_CFI* TableFor(const ElfSession& file, uint64_t address) const;

 private:
  // Each a start and a size.
  std::vector<std::pair<uint64_t, uint64_t>> ranges_;
  mutable std::optional<Dwarf_CFI*> table_;
};

}  // namespace perf_node

#endif
