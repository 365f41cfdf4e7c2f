#include "trace/path_copies.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <tuple>

namespace perf_node {
namespace {

// From <linux/bpf.h>. Each record starts with its length and these two flags, and is padded to 8 bytes.
constexpr uint32_t kRingbufBusy = 1U << 31;
constexpr uint32_t kRingbufDiscarded = 1U << 30;
constexpr size_t kRingbufHeaderSize = 8;

bool IsEarlierCopy(const PathCopies::Header& a, const PathCopies::Header& b) {
  return std::tie(a.tid, a.time) < std::tie(b.tid, b.time);
}

}  // namespace

PathCopies::PathCopies(size_t size)
    : page_size_(sysconf(_SC_PAGESIZE)), size_(size), consumer_(MAP_FAILED), producer_(MAP_FAILED) {}

std::unique_ptr<PathCopies> PathCopies::Open(int fd, size_t size) {
  std::unique_ptr<PathCopies> copies(new PathCopies(size));
  const size_t page = copies->page_size_;
  copies->consumer_ = mmap(nullptr, page, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  copies->producer_ = mmap(nullptr, page + 2 * size, PROT_READ, MAP_SHARED, fd, static_cast<off_t>(page));
  if (copies->consumer_ == MAP_FAILED || copies->producer_ == MAP_FAILED) return nullptr;
  return copies;
}

PathCopies::~PathCopies() {
  if (consumer_ != MAP_FAILED) munmap(consumer_, page_size_);
  if (producer_ != MAP_FAILED) munmap(producer_, page_size_ + 2 * size_);
}

void PathCopies::Refresh() {
  older_.swap(newer_);
  newer_.clear();
  auto* position = static_cast<uint64_t*>(consumer_);
  const uint64_t end = __atomic_load_n(static_cast<const uint64_t*>(producer_), __ATOMIC_ACQUIRE);
  const char* data = static_cast<const char*>(producer_) + page_size_;
  uint64_t at = *position;
  while (at < end) {
    const char* record = data + at % size_;
    const uint32_t word = __atomic_load_n(reinterpret_cast<const uint32_t*>(record), __ATOMIC_ACQUIRE);
    if ((word & kRingbufBusy) != 0) break;
    const size_t length = word & ~kRingbufDiscarded;
    at += kRingbufHeaderSize + (length + 7) / 8 * 8;
    if ((word & kRingbufDiscarded) != 0 || length <= sizeof(Header) || length > size_ - kRingbufHeaderSize) continue;
    Header header{};
    std::memcpy(&header, record + kRingbufHeaderSize, sizeof header);
    newer_.push_back({header, {record + kRingbufHeaderSize + sizeof header, length - sizeof header - 1}});
  }
  __atomic_store_n(position, at, __ATOMIC_RELEASE);
  std::sort(newer_.begin(), newer_.end(), IsEarlierCopy);
}

const PathCopies::Copy* PathCopies::Find(uint32_t tid, uint64_t time, uint64_t address) const {
  // No call takes more paths than this.
  constexpr int kMostPaths = 2;
  for (const auto* copies : {&older_, &newer_}) {
    auto copy = std::lower_bound(copies->begin(), copies->end(), Header{tid, 0, time, 0}, IsEarlierCopy);
    for (int tried = 0; tried < kMostPaths && copy != copies->end() && copy->tid == tid; tried++, ++copy) {
      if (copy->address == address) return &*copy;
    }
  }
  return nullptr;
}

}  // namespace perf_node
