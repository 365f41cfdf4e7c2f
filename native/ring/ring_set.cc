#include "ring/ring_set.h"

#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <utility>

namespace perf_node {

// A record of 64 KB, and the notice of a loss that may go before it.
constexpr size_t kLargestWrite = 65536 + 128;

Ring::~Ring() { munmap(control_, page_size_ + data_size_); }

void Ring::Lend(RecordSpans& out) {
  // Acquire: the data is read after the head.
  const uint64_t head = __atomic_load_n(&control_->data_head, __ATOMIC_ACQUIRE);
  const uint64_t from = control_->data_tail + lent_;
  // The head and the tail only ever grow, and the kernel keeps the head within one ring of the tail.
  const size_t size = std::min<uint64_t>(head - from, data_size_ - lent_);
  if (size == 0) return;
  lent_ += size;
  const size_t start = from & (data_size_ - 1);
  const uint8_t* data = reinterpret_cast<const uint8_t*>(control_) + page_size_;
  const size_t before_wrap = data_size_ - start;
  if (size <= before_wrap) return out.push_back({data + start, size});

  const size_t whole = ForEachRecord(data + start, before_wrap, [](const RecordView& /*record*/) {});
  out.push_back({data + start, whole});
  size_t rest = 0;
  if (whole < before_wrap) {
    // Sizes are multiples of 8, so a header is never split.
    split_.assign(data + start + whole, data + data_size_);
    perf_event_header header{};
    std::memcpy(&header, split_.data(), std::min(sizeof header, split_.size()));
    rest = std::min(header.size - split_.size(), size - before_wrap);
    split_.insert(split_.end(), data, data + rest);
    out.push_back({split_.data(), split_.size()});
  }
  out.push_back({data + rest, size - before_wrap - rest});
}

void Ring::Release() {
  if (lent_ == 0) return;
  const uint64_t tail = control_->data_tail;
  // Release: the data has been read before the kernel may write over it.
  __atomic_store_n(&control_->data_tail, tail + std::exchange(lent_, 0), __ATOMIC_RELEASE);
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
  RecordSpans spans;
  for (const auto& ring : rings_) {
    spans.clear();
    ring->Lend(spans);
    for (const auto& [data, size] : spans) out.insert(out.end(), data, data + size);
    ring->Release();
  }
}

RecordSpans RingSet::Lend() {
  RecordSpans spans;
  for (const auto& ring : rings_) ring->Lend(spans);
  return spans;
}

void RingSet::Release() {
  for (const auto& ring : rings_) ring->Release();
}

}  // namespace perf_node
