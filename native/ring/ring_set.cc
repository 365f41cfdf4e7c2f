#include "ring/ring_set.h"

#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <utility>

namespace perf_node {

// A record of 64 KB, and the notice of a loss that may go before it.
constexpr size_t kLargestWrite = 65536 + 128;

Ring::~Ring() { munmap(control_, page_size_ + data_size_); }

void Ring::MoveTo(Bytes& out) {
  // Acquire: the data is read after the head. Release: it has been read before the kernel may write over it.
  const uint64_t head = __atomic_load_n(&control_->data_head, __ATOMIC_ACQUIRE);
  const uint64_t tail = control_->data_tail;
  if (head == tail) return;
  // Both only ever grow, and the kernel keeps the head within one ring of the tail.
  const size_t size = std::min<uint64_t>(head - tail, data_size_);
  const size_t start = tail & (data_size_ - 1);
  const size_t before_wrap = std::min(size, data_size_ - start);
  const uint8_t* data = reinterpret_cast<const uint8_t*>(control_) + page_size_;
  out.insert(out.end(), data + start, data + start + before_wrap);
  out.insert(out.end(), data, data + (size - before_wrap));
  __atomic_store_n(&control_->data_tail, head, __ATOMIC_RELEASE);
  // Until that store, the kernel measured its room from the old tail.
  was_full_ |= __atomic_load_n(&control_->data_head, __ATOMIC_SEQ_CST) - tail + kLargestWrite > data_size_;
}

int RingSet::Map(Event event, size_t pages) {
  if (pages == 0 || (pages & (pages - 1)) != 0) return -EINVAL;
  const auto page_size = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  // A writable mapping tells the kernel to respect the tail, and to count what does not fit.
  void* mapping = mmap(nullptr, (pages + 1) * page_size, PROT_READ | PROT_WRITE, MAP_SHARED, event->get(), 0);
  if (mapping == MAP_FAILED) return -errno;
  rings_.push_back(std::make_unique<Ring>(event, mapping, page_size, pages * page_size));
  events_.push_back(std::move(event));
  return 0;
}

int RingSet::Redirect(Event event, const Event& ring_owner) {
  if (ioctl(event->get(), PERF_EVENT_IOC_SET_OUTPUT, ring_owner->get()) < 0) return -errno;
  events_.push_back(std::move(event));
  return 0;
}

bool RingSet::AnyWasFull() const {
  return std::any_of(rings_.begin(), rings_.end(), [](const auto& ring) { return ring->was_full(); });
}

void RingSet::MoveTo(Bytes& out) {
  for (const auto& ring : rings_) ring->MoveTo(out);
}

}  // namespace perf_node
