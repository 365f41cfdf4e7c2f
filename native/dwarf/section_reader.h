#pragma once

#include "dwarf/elf_session.h"

#if PERF_NODE_HAS_LIBDW

#include <cstdint>
#include <string>

namespace perf_node {

// Reads pieces of a section, as they are in the file. libelf would first copy all of it into fresh memory, and a
// profile needs a few thousand names out of the megabytes that a program such as node has.
class SectionReader {
 public:
  // A section that does not exist, or is compressed, is empty. The session must outlive the reader.
  SectionReader(const ElfSession& file, size_t index);

  [[nodiscard]] const GElf_Shdr& header() const { return header_; }
  [[nodiscard]] uint64_t size() const { return header_.sh_size; }
  // Whether it has any bytes, and the file has them all.
  [[nodiscard]] bool IsWhole() const;
  // Returns how many bytes it could read.
  size_t Read(uint64_t at, void* into, size_t size) const;
  // Up to its NUL, or as far as there is any. Empty once the file has been rewritten.
  [[nodiscard]] std::string StringAt(uint64_t at) const;

 private:
  const ElfSession* file_;
  GElf_Shdr header_{};
};

}  // namespace perf_node

#endif
