#pragma once

#include "unwind/libdw_frames.h"

#if PERF_NODE_HAS_LIBDW

#include <string>
#include <vector>

#include "unwind/machine.h"

namespace perf_node {

// What dwfl_getthreads() tells of a process.
struct ThreadList {
  struct Thread {
    pid_t tid;
    Registers registers;
  };

  pid_t pid = 0;
  // In a core file, the thread that took the signal is first.
  std::vector<Thread> threads;
  // The reason, if there are no threads.
  std::string error;
};

// Only the core itself is read. dwfl_core_file_report() is not used: it opens whatever paths the core names.
ThreadList ListCoreThreads(const Machine& machine, int fd);

// A live process, as its snapshots show it. dwfl_linux_proc_attach() is not used: it traces from the calling process.
ThreadList ListSnapshotThreads(const Machine& machine, pid_t pid, const std::vector<ThreadList::Thread>& snapshots);

}  // namespace perf_node

#endif
