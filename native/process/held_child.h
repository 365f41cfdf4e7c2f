#pragma once

#include <sys/resource.h>
#include <sys/types.h>

#include <atomic>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "process/address_space.h"

namespace perf_node {

struct ChildPlan {
  std::string program;
  std::vector<std::string> arguments;
  std::vector<std::string> environment;
  std::string directory;  // empty: ours
  // Element i is the descriptor of ours that becomes the child's i; -1 leaves that one alone.
  std::vector<int> descriptors;
  rlim_t descriptor_limit = 0;  // 0: ours
  bool measures_peak = false;
};

enum class ChildStep : uint8_t { kNone, kClone, kDescriptors, kDirectory, kExec };

struct ChildOutcome {
  ChildStep failed_step = ChildStep::kNone;
  int error = 0;
  int exit_code = -1;
  int signal = 0;
  int64_t started_ns = 0;
  int64_t ended_ns = 0;
  int64_t cpu_before_exec_ns = 0;
  rusage usage{};
  bool has_own_peak = false;  // usage.ru_maxrss is the program's, not ours
};

// A child process that waits just before exec, so that events can be opened on it first.
//
// The child borrows our memory instead of copying it, as posix_spawn's does: after a fork, the exec of a child of a
// large process spends milliseconds dropping page tables, and they would show in the elapsed time. Borrowing
// suspends the thread that made the child, so Run() needs a thread of its own.
//
// At exec the kernel folds the peak size of the old address space into ru_maxrss, which would make it ours. So a child
// whose peak is wanted is a copy after all, and before its clock starts it unmaps nearly everything and resets its
// peak.
class HeldChild {
 public:
  explicit HeldChild(ChildPlan plan);

  // Makes the child and returns when it has ended. `on_exec` runs once the program has replaced it.
  ChildOutcome Run(const std::function<void()>& on_exec);

  // The rest is for any other thread.

  // Waits until the child stands before exec. Its pid, or 0 if it ended instead.
  pid_t WaitUntilHeld();
  void Release();
  // Ends a child that is still held; does nothing after Release().
  void Cancel();
  // Does nothing once the child has been reaped, when its pid may be someone else's.
  void Kill(int signal);

 private:
  enum Stage : uint32_t { kStarting, kHeld, kReleased, kCancelled };

  // What both the parent and the child write. It is in shared memory if the child is a copy.
  struct Shared {
    std::atomic<uint32_t> stage{kStarting};
    std::atomic<pid_t> pid{0};
    // Written by the child while Run()'s thread is suspended, then by that thread.
    ChildOutcome outcome;
  };

  static std::shared_ptr<Shared> MakeShared(bool across_fork);
  std::vector<AddressRange> NeededForExec(AddressRange stack) const;
  int Exec();
  static int ChildMain(void* self);
  int Fail(ChildStep step);
  bool PlaceDescriptors();
  bool Advance(Stage from, Stage to);
  void WaitWhile(Stage stage);
  void Reap(pid_t pid);

  ChildPlan plan_;
  std::vector<char*> argv_;
  std::vector<char*> shell_argv_;
  std::vector<char*> envp_;
  pid_t parent_;
  std::shared_ptr<Shared> shared_;
  std::atomic<uint32_t>& stage_ = shared_->stage;
  std::atomic<pid_t>& pid_ = shared_->pid;
  ChildOutcome& outcome_ = shared_->outcome;
  std::vector<AddressRange> spare_;
  std::mutex reaping_;
  bool reaped_ = false;
};

}  // namespace perf_node
