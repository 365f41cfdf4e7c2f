#pragma once

#include <sys/types.h>

#include <cstdint>
#include <memory>
#include <vector>

#include "unwind/machine.h"

namespace perf_node {

struct SnapshotRequest {
  pid_t tid;
  // How long the thread may take to stop.
  int64_t patience_ns;
  // The most that is copied from each place.
  size_t copy_size;
  // The end addresses of the process's mappings, in order. A copy stops at the end of its mapping.
  std::vector<uint64_t> mapping_ends;
  // Places to copy from, besides the stack pointer.
  std::vector<uint64_t> other_stacks;
};

struct Snapshot {
  struct Copy {
    uint64_t address;
    std::unique_ptr<uint8_t[]> bytes;
    size_t size;
  };

  // An errno. ESRCH: the thread has gone.
  int error = 0;
  // Empty for a 32-bit thread, and for one that did not stop and is not asleep.
  Registers registers;
  std::vector<Copy> copies;
};

// Stops one thread, of any process including ours, for as long as it takes to copy its registers and stack.
// It blocks the calling thread, which must not be the one asked for.
Snapshot TakeSnapshot(const Machine& machine, const SnapshotRequest& request);

}  // namespace perf_node
