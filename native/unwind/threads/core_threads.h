#pragma once

#include "unwind/libdw_frames.h"

#if PERF_NODE_HAS_LIBDW

#include <string>
#include <vector>

#include "unwind/machine.h"

namespace perf_node {

struct CoreThreads {
  struct Thread {
    pid_t tid;
    Registers registers;
  };

  pid_t pid = 0;
  // In the file's order, which puts the thread that took the signal first.
  std::vector<Thread> threads;
  // Why there are none.
  std::string error;
};

// Only the core itself is read. dwfl_core_file_report() is not used: it opens whatever paths the core names.
CoreThreads ReadCoreThreads(const Machine& machine, int fd);

}  // namespace perf_node

#endif
