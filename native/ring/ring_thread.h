#pragma once

#include <atomic>
#include <cstddef>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "ring/ring_set.h"

namespace perf_node {

// A thread of `--threads`. It copies records from its own rings to memory, so that the rings keep their room while the
// drain thread unwinds, compresses or waits for the disk.
//
//   rings -> RingThread ---+
//   rings -> RingThread ---+-> drain thread -> one file
//
// The drain thread takes the copies together with whatever is still in the rings. Each of its rounds therefore has
// every record so far, which readers rely on when they sort by time.
class RingThread {
 public:
  struct Plan {
    RingSet rings;
    // Where the thread may run.
    std::vector<int> cpus;
  };
  // Both are called on the new thread.
  struct Callbacks {
    // Enough has been copied for a round.
    std::function<void()> filled;
    // The tasks of one event have all exited.
    std::function<void()> hung_up;
  };

  // Once `most_bytes` wait, it leaves the rings to fill, and the kernel counts the loss. Throws std::system_error.
  RingThread(Plan plan, size_t most_bytes, Callbacks callbacks);
  RingThread(const RingThread&) = delete;
  RingThread& operator=(const RingThread&) = delete;
  ~RingThread();

  // The rest is for the drain thread. Lend and Release are like those of a Ring.
  void Lend(RecordSpans& out);
  void Release() { lent_.clear(); }
  [[nodiscard]] bool AnyWasFull();
  // False if the kernel refused the CPUs, as it does those outside a container's cpuset.
  [[nodiscard]] bool is_pinned() const { return is_pinned_; }

 private:
  void Run();
  void CopyAhead();
  void CopyLocked();

  const size_t most_bytes_;
  const Callbacks callbacks_;
  UniqueFd epoll_;
  UniqueFd stop_bell_;
  std::atomic<bool> stopping_ = false;

  // Guards the next three.
  std::mutex mutex_;
  RingSet rings_;
  std::vector<Bytes> copies_;
  size_t copied_bytes_ = 0;

  std::vector<Bytes> lent_;
  bool is_pinned_ = false;
  std::thread thread_;
};

}  // namespace perf_node
