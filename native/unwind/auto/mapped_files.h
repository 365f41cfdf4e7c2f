#pragma once

#include "unwind/unwind_tables.h"

#if PERF_NODE_HAS_LIBDW

#include <map>
#include <memory>
#include <string>
#include <tuple>

namespace perf_node {

// What an MMAP or MMAP2 record says of an executable mapping.
struct MappedFile {
  uint32_t pid;
  uint64_t start;
  uint64_t end;
  uint64_t offset;
  // Zero where the record has none.
  uint64_t inode;
  std::string path;

  // Whether the mapping holds code that was generated at run time.
  [[nodiscard]] bool IsAnonymous() const;
};

// Opens the files that processes of this machine have mapped, once each.
class MappedFiles {
 public:
  explicit MappedFiles(const Machine& machine) : machine_(machine) {}

  // Null if the file that was mapped can no longer be read.
  std::shared_ptr<UnwindTables> TablesOf(const MappedFile& mapped);

 private:
  // Device, inode, size and time of the last change.
  using Identity = std::tuple<uint64_t, uint64_t, int64_t, int64_t, int64_t>;

  void DropUnused();

  const Machine& machine_;
  std::map<Identity, std::shared_ptr<UnwindTables>> files_;
  std::shared_ptr<UnwindTables> vdso_;
};

}  // namespace perf_node

#endif
