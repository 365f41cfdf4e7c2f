#include "process/held_child.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <climits>
#include <csignal>
#include <cstddef>
#include <cstring>
#include <new>
#include <utility>

#include "support/clock.h"

// The child runs on a stack that no sanitizer knows, in memory that our other threads are using. It takes no lock,
// allocates nothing, and calls the kernel directly where a sanitizer would intercept libc.
#define RUNS_IN_CHILD __attribute__((no_sanitize("address", "thread")))

namespace perf_node {
namespace {

constexpr size_t kChildStackBytes = size_t{64} * 1024;
constexpr int64_t kNsPerSecond = 1'000'000'000;
constexpr int kFailedStatus = 127;
constexpr size_t kKernelSigsetBytes = 8;

std::vector<char*> Pointers(std::vector<std::string>& strings) {
  std::vector<char*> pointers;
  pointers.reserve(strings.size() + 1);
  for (std::string& text : strings) pointers.push_back(text.data());
  pointers.push_back(nullptr);
  return pointers;
}

// Node ignores SIGPIPE and SIGXFSZ, and an ignored signal would stay so across exec.
RUNS_IN_CHILD void RestoreDefaultSignals() {
  static constexpr std::array<uint64_t, 4> kDefaultAction{};
  for (int signal = 1; signal < NSIG; signal++) {
    syscall(SYS_rt_sigaction, signal, kDefaultAction.data(), nullptr, kKernelSigsetBytes);
  }
}

RUNS_IN_CHILD void SetBlockedSignals(uint64_t mask) {
  syscall(SYS_rt_sigprocmask, SIG_SETMASK, &mask, nullptr, kKernelSigsetBytes);
}

RUNS_IN_CHILD void LowerDescriptorLimit(rlim_t soft) {
  rlimit limit{};
  if (soft == 0 || syscall(SYS_prlimit64, 0, RLIMIT_NOFILE, nullptr, &limit) != 0 || soft >= limit.rlim_cur) return;
  limit.rlim_cur = soft;
  syscall(SYS_prlimit64, 0, RLIMIT_NOFILE, &limit, nullptr);
}

RUNS_IN_CHILD bool ShedMemory(const AddressRange* spare, size_t count) {
  for (size_t i = 0; i < count; i++) syscall(SYS_munmap, spare[i].start, spare[i].end - spare[i].start);
  const auto file = syscall(SYS_openat, AT_FDCWD, "/proc/self/clear_refs", O_WRONLY | O_CLOEXEC);
  if (file < 0) return false;
  // "5" sets the peak to the present size.
  const bool is_reset = syscall(SYS_write, file, "5", 1) == 1;
  syscall(SYS_close, file);
  return is_reset;
}

}  // namespace

std::shared_ptr<HeldChild::Shared> HeldChild::MakeShared(bool across_fork) {
  if (!across_fork) return std::make_shared<Shared>();
  void* page = mmap(nullptr, sizeof(Shared), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (page == MAP_FAILED) throw std::bad_alloc();
  return {new (page) Shared, [](Shared* shared) { munmap(shared, sizeof(Shared)); }};
}

HeldChild::HeldChild(ChildPlan plan)
    : plan_(std::move(plan)),
      argv_(Pointers(plan_.arguments)),
      envp_(Pointers(plan_.environment)),
      parent_(getpid()),
      shared_(MakeShared(plan_.measures_peak)) {
  static std::string shell = "/bin/sh";
  shell_argv_ = {shell.data(), plan_.program.data()};
  shell_argv_.insert(shell_argv_.end(), argv_.begin() + (plan_.arguments.empty() ? 0 : 1), argv_.end());
}

RUNS_IN_CHILD bool HeldChild::Advance(Stage from, Stage to) {
  uint32_t expected = from;
  if (!stage_.compare_exchange_strong(expected, to)) return false;
  syscall(SYS_futex, &stage_, FUTEX_WAKE, INT_MAX);
  return true;
}

RUNS_IN_CHILD void HeldChild::WaitWhile(Stage stage) {
  while (stage_ == stage) syscall(SYS_futex, &stage_, FUTEX_WAIT, stage, nullptr);
}

RUNS_IN_CHILD int HeldChild::Fail(ChildStep step) {
  outcome_.failed_step = step;
  outcome_.error = errno;
  return kFailedStatus;
}

RUNS_IN_CHILD bool HeldChild::PlaceDescriptors() {
  std::vector<int>& sources = plan_.descriptors;
  const auto count = static_cast<int>(sources.size());
  // Move each source out of the way first, or placing one could overwrite another.
  for (int target = 0; target < count; target++) {
    int& source = sources[target];
    if (source < 0 || source == target || source >= count) continue;
    source = fcntl(source, F_DUPFD_CLOEXEC, count);
    if (source < 0) return false;
  }
  for (int target = 0; target < count; target++) {
    const int source = sources[target];
    if (source < 0) continue;
    if ((source == target ? fcntl(target, F_SETFD, 0) : syscall(SYS_dup3, source, target, 0)) < 0) return false;
    // Node makes its standard streams non-blocking, which few programs can cope with.
    if (target <= STDERR_FILENO) fcntl(target, F_SETFL, fcntl(target, F_GETFL) & ~O_NONBLOCK);
  }
  return true;
}

RUNS_IN_CHILD int HeldChild::ChildMain(void* self) {
  auto& child = *static_cast<HeldChild*>(self);
  // Without this, a child whose parent dies now would wait for ever.
  syscall(SYS_prctl, PR_SET_PDEATHSIG, SIGKILL, 0, 0, 0);
  if (getppid() != child.parent_) return kFailedStatus;
  RestoreDefaultSignals();
  if (!child.PlaceDescriptors()) return child.Fail(ChildStep::kDescriptors);
  if (!child.plan_.directory.empty() && chdir(child.plan_.directory.c_str()) != 0) {
    return child.Fail(ChildStep::kDirectory);
  }
  LowerDescriptorLimit(child.plan_.descriptor_limit);

  child.pid_ = static_cast<pid_t>(syscall(SYS_getpid));
  child.Advance(kStarting, kHeld);
  child.WaitWhile(kHeld);
  if (child.stage_ != kReleased) return kFailedStatus;

  syscall(SYS_prctl, PR_SET_PDEATHSIG, 0, 0, 0, 0);
  return child.Exec();
}

RUNS_IN_CHILD int HeldChild::Exec() {
  // Once memory is shed, nothing may be called but syscall(), which is bound by now.
  const char* program = plan_.program.c_str();
  char** argv = argv_.data();
  char** shell_argv = shell_argv_.data();
  char** envp = envp_.data();
  errno = 0;
  if (!spare_.empty()) outcome_.has_own_peak = ShedMemory(spare_.data(), spare_.size());

  timespec now;  // NOLINT(cppcoreguidelines-pro-type-member-init): zeroing it may call memset
  syscall(SYS_clock_gettime, CLOCK_THREAD_CPUTIME_ID, &now);
  outcome_.cpu_before_exec_ns = now.tv_sec * kNsPerSecond + now.tv_nsec;
  syscall(SYS_clock_gettime, CLOCK_MONOTONIC, &now);
  outcome_.started_ns = now.tv_sec * kNsPerSecond + now.tv_nsec;
  SetBlockedSignals(0);
  syscall(SYS_execve, program, argv, envp);
  // A shell runs a script that has no #! line itself.
  if (errno == ENOEXEC) syscall(SYS_execve, shell_argv[0], shell_argv, envp);
  return Fail(ChildStep::kExec);
}

std::vector<AddressRange> HeldChild::NeededForExec(AddressRange stack) const {
  std::vector<AddressRange> needed{stack, RangeOf(this, sizeof(*this)), RangeOf(shared_.get(), sizeof(Shared))};
  for (const auto* list : {&argv_, &shell_argv_, &envp_}) {
    needed.push_back(RangeOf(list->data(), list->size() * sizeof(char*)));
    for (const char* text : *list) {
      if (text != nullptr) needed.push_back(RangeOf(text, strlen(text) + 1));
    }
  }
  return needed;
}

ChildOutcome HeldChild::Run(const std::function<void()>& on_exec) {
  // The child starts with this mask, so none of our handlers can run in it.
  SetBlockedSignals(~uint64_t{0});
  std::vector<std::max_align_t> stack(kChildStackBytes / sizeof(std::max_align_t));
  if (plan_.measures_peak) spare_ = SpareRanges(NeededForExec(RangeOf(stack.data(), kChildStackBytes)));
  const int memory = plan_.measures_peak ? 0 : CLONE_VM;
  const pid_t pid = clone(ChildMain, stack.data() + stack.size(), memory | CLONE_VFORK | SIGCHLD, this);
  if (pid < 0) Fail(ChildStep::kClone);
  // glibc's own signals must get through again: setuid() in another thread waits for every thread to take one.
  sigset_t all_but_glibcs;
  sigfillset(&all_but_glibcs);
  pthread_sigmask(SIG_SETMASK, &all_but_glibcs, nullptr);

  Advance(kStarting, kCancelled);
  if (pid < 0) return outcome_;
  if (outcome_.failed_step == ChildStep::kNone && outcome_.started_ns != 0) on_exec();
  Reap(pid);
  return outcome_;
}

void HeldChild::Reap(pid_t pid) {
  siginfo_t info{};
  while (waitid(P_PID, static_cast<id_t>(pid), &info, WEXITED | WNOWAIT) != 0 && errno == EINTR) {
  }
  outcome_.ended_ns = MonotonicNs();

  const std::lock_guard lock(reaping_);
  reaped_ = true;
  int status = 0;
  // This fails where SIGCHLD is ignored, and the status is then unknown.
  if (wait4(pid, &status, 0, &outcome_.usage) != pid) return;
  if (WIFEXITED(status)) outcome_.exit_code = WEXITSTATUS(status);
  if (WIFSIGNALED(status)) outcome_.signal = WTERMSIG(status);
}

pid_t HeldChild::WaitUntilHeld() {
  WaitWhile(kStarting);
  return stage_ == kHeld ? pid_.load() : 0;
}

void HeldChild::Release() { Advance(kHeld, kReleased); }

void HeldChild::Cancel() { Advance(kHeld, kCancelled); }

void HeldChild::Kill(int signal) {
  const std::lock_guard lock(reaping_);
  if (!reaped_ && pid_ != 0) kill(pid_, signal);
}

}  // namespace perf_node
