#pragma once

#include "dwarf/libdw.h"

#if PERF_NODE_HAS_LIBDW

#include <array>
#include <cstdint>

namespace perf_node {

// An ELF file in memory, for where libdw insists on one. It names a machine, and has DWARF that describes nothing.
class BlankElf {
 public:
  explicit BlankElf(uint16_t machine = EM_NONE);
  BlankElf(const BlankElf&) = delete;
  BlankElf& operator=(const BlankElf&) = delete;
  ~BlankElf() = default;

  // Null only when memory has run out.
  [[nodiscard]] Elf* get() const { return elf_.get(); }

 private:
  struct Image {
    Elf64_Ehdr header;
    std::array<Elf64_Shdr, 3> sections;
    std::array<char, 16> names;
  };

  Image image_{};
  UniqueElf elf_;
};

}  // namespace perf_node

#endif
