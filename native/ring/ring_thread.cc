#include "ring/ring_thread.h"

#include <sched.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <new>
#include <system_error>
#include <utility>

#include "support/thread.h"

namespace perf_node {
namespace {

// Waking the drain thread for less would leave it much of the copying.
constexpr size_t kWorthARound = size_t{2} << 20;

bool PinThread(std::thread& thread, const std::vector<int>& cpus) {
  if (cpus.empty()) return false;
  // One cpu_set_t holds only 1024 CPUs.
  std::vector<cpu_set_t> sets(*std::max_element(cpus.begin(), cpus.end()) / CPU_SETSIZE + 1);
  const size_t size = sets.size() * sizeof(cpu_set_t);
  for (const int cpu : cpus) CPU_SET_S(cpu, size, sets.data());
  return pthread_setaffinity_np(thread.native_handle(), size, sets.data()) == 0;
}

}  // namespace

RingThread::RingThread(Plan plan, size_t most_bytes, Callbacks callbacks)
    : most_bytes_(std::max(most_bytes, 2 * kWorthARound)),
      callbacks_(std::move(callbacks)),
      epoll_(epoll_create1(EPOLL_CLOEXEC)),
      stop_bell_(eventfd(0, EFD_CLOEXEC)),
      rings_(std::move(plan.rings)) {
  if (!epoll_.valid() || !stop_bell_.valid()) throw std::system_error(errno, std::generic_category());
  const auto watch = [this](int fd) {
    epoll_event interest{EPOLLIN, {}};
    interest.data.fd = fd;
    if (epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, fd, &interest) < 0)
      throw std::system_error(errno, std::generic_category());
  };
  watch(stop_bell_.get());
  // Only this thread may watch them, as the first to poll a ring uses up its wakeup.
  for (const auto& event : rings_.events()) watch(event->get());
  // It has the drain thread's name, so that recordings of this process leave it out too.
  thread_ = StartThread("perf-node-ring", [this] { Run(); });
  is_pinned_ = PinThread(thread_, plan.cpus);
}

RingThread::~RingThread() {
  stopping_ = true;
  eventfd_write(stop_bell_.get(), 1);
  thread_.join();
}

void RingThread::Run() {
  std::array<epoll_event, 64> ready{};
  while (!stopping_) {
    const int count = epoll_wait(epoll_.get(), ready.data(), ready.size(), -1);
    try {
      for (int i = 0; i < count; i++) {
        if ((ready[i].events & (EPOLLHUP | EPOLLERR)) == 0) continue;
        callbacks_.hung_up();
        epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, ready[i].data.fd, nullptr);
      }
      CopyAhead();
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): the records wait in their ring
    }
  }
}

void RingThread::CopyAhead() {
  {
    const std::lock_guard lock(mutex_);
    const size_t before = copied_bytes_;
    if (before < most_bytes_) CopyLocked();
    if (before >= kWorthARound || copied_bytes_ < kWorthARound) return;
  }
  callbacks_.filled();
}

void RingThread::CopyLocked() {
  Bytes& copy = copies_.emplace_back();
  rings_.MoveTo(copy);
  copied_bytes_ += copy.size();
  if (copy.empty()) copies_.pop_back();
}

void RingThread::Lend(RecordSpans& out) {
  const std::lock_guard lock(mutex_);
  CopyLocked();
  for (Bytes& copy : copies_) {
    const Bytes& kept = lent_.emplace_back(std::move(copy));
    out.push_back({kept.data(), kept.size()});
  }
  copies_.clear();
  copied_bytes_ = 0;
}

bool RingThread::AnyWasFull() {
  const std::lock_guard lock(mutex_);
  return rings_.AnyWasFull();
}

}  // namespace perf_node
