// The tracer is a short-lived process that shares our memory, for three reasons. Its exit, however that comes about,
// is what lets the thread go on, with any signal that it was about to take. A process cannot trace itself. And were we
// the tracer of our own child, libuv's waitpid() would take the stop for the child's end.
#include "unwind/threads/snapshot.h"

#include <elf.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <string>

#include "support/clock.h"
#include "support/unique_fd.h"
#include "unwind/stack_memory.h"

namespace perf_node {
namespace {

constexpr size_t kTracerStackSize = 256 << 10;

struct Job {
  const Machine& machine;
  const SnapshotRequest& request;
  Snapshot& snapshot;
};

void CopyStacks(const Job& job) {
  const std::vector<uint64_t>& ends = job.request.mapping_ends;
  job.snapshot.copies.front().address = job.snapshot.registers.values[job.machine.sp];
  for (Snapshot::Copy& copy : job.snapshot.copies) {
    const auto end = std::upper_bound(ends.begin(), ends.end(), copy.address);
    const size_t size = std::min<uint64_t>(job.request.copy_size, end == ends.end() ? SIZE_MAX : *end - copy.address);
    const iovec local{copy.bytes.get(), size};
    const iovec remote{reinterpret_cast<void*>(copy.address), size};
    const long count = syscall(SYS_process_vm_readv, job.request.tid, &local, 1L, &remote, 1L, 0L);
    if (count < 0 && errno != EFAULT) job.snapshot.error = errno;
    copy.size = std::max(count, 0L);
  }
}

int AwaitStop(pid_t tid, int64_t patience_ns) {
  const int64_t deadline = MonotonicNs() + patience_ns;
  for (timespec pause{0, 10'000};; pause.tv_nsec = std::min<long>(pause.tv_nsec * 2, 1'000'000)) {
    siginfo_t info{};
    // Without WNOWAIT, the kernel would forget a signal that the thread stopped for.
    if (syscall(SYS_waitid, P_PID, tid, &info, WSTOPPED | WEXITED | WNOHANG | WNOWAIT | __WALL, nullptr) != 0) {
      return ESRCH;
    }
    if (info.si_pid != 0) return info.si_code == CLD_TRAPPED ? 0 : ESRCH;
    if (MonotonicNs() > deadline) return ETIMEDOUT;
    syscall(SYS_nanosleep, &pause, nullptr);
  }
}

// Runs in the tracer. It must not lock or allocate, because the stopped thread may be ours and hold any lock.
int StopAndCopy(const Job& job) {
  const pid_t tid = job.request.tid;
  // Unlike PTRACE_ATTACH, this sends no SIGSTOP that could outlive us.
  if (syscall(SYS_ptrace, PTRACE_SEIZE, tid, 0L, 0L) != 0) return errno;
  if (syscall(SYS_ptrace, PTRACE_INTERRUPT, tid, 0L, 0L) != 0) return errno;
  if (const int error = AwaitStop(tid, job.request.patience_ns)) return error;

  std::array<uint8_t, 64 * kWordSize> words{};
  iovec block{words.data(), words.size()};
  if (syscall(SYS_ptrace, PTRACE_GETREGSET, tid, long{NT_PRSTATUS}, &block) != 0) return errno;
  job.snapshot.error = 0;
  if (block.iov_len < job.machine.ptrace_order.size() * kWordSize) return 0;
  job.snapshot.registers = LoadRegisters(job.machine.ptrace_order, words.data());
  CopyStacks(job);
  return job.snapshot.error;
}

void RunTracer(Job& job) {
  const auto trace = [](void* argument) {
    const Job& job = *static_cast<Job*>(argument);
    job.snapshot.error = StopAndCopy(job);
    return 0;
  };
  const std::unique_ptr<uint8_t[]> stack(new uint8_t[kTracerStackSize]);
  // The tracer must not run the program's handlers, nor be stopped from the terminal while it holds a thread.
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  job.snapshot.error = EINTR;
  // CLONE_VFORK suspends this thread, whose thread-local storage the tracer borrows. Its end sends no SIGCHLD.
  const pid_t tracer =
      clone(trace, stack.get() + kTracerStackSize, CLONE_VM | CLONE_VFORK | CLONE_FILES | CLONE_UNTRACED, &job);
  if (tracer < 0) {
    job.snapshot.error = errno;
  } else {
    while (waitpid(tracer, nullptr, __WALL) < 0 && errno == EINTR) {
    }
  }
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

// A thread in an uninterruptible sleep cannot be stopped, but the kernel tells its stack pointer and pc.
void CopySleeper(const Job& job) {
  const UniqueFd file(open(("/proc/" + std::to_string(job.request.tid) + "/syscall").c_str(), O_RDONLY | O_CLOEXEC));
  std::string line(256, '\0');
  line.resize(std::max<ssize_t>(read(file.get(), line.data(), line.size()), 0));
  job.snapshot.error = 0;
  // They are the last two fields, unless the line says "running".
  const size_t pc = line.rfind(' ');
  const size_t sp = pc == std::string::npos ? pc : line.rfind(' ', pc - 1);
  if (sp == std::string::npos) return;
  job.snapshot.registers.Set(job.machine.sp, std::strtoull(&line[sp], nullptr, 16));
  job.snapshot.registers.Set(job.machine.pc, std::strtoull(&line[pc], nullptr, 16));
  CopyStacks(job);
}

}  // namespace

Snapshot TakeSnapshot(const Machine& machine, const SnapshotRequest& request) {
  Snapshot snapshot;
  for (size_t i = 0; i <= request.other_stacks.size(); i++) {
    const uint64_t address = i == 0 ? 0 : request.other_stacks[i - 1];
    snapshot.copies.push_back({address, std::unique_ptr<uint8_t[]>(new uint8_t[request.copy_size]), 0});
  }
  Job job{machine, request, snapshot};
  RunTracer(job);
  if (snapshot.error == ETIMEDOUT) CopySleeper(job);
  return snapshot;
}

}  // namespace perf_node
