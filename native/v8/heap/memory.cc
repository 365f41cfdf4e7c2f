#include "v8/heap/memory.h"

#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <numeric>
#include <utility>

namespace perf_node::v8 {
namespace {

constexpr uint64_t kSmallestPage = 4096;
constexpr size_t kMostIovecs = 1024;
constexpr uint64_t kLongestRange = 256;

// Probes a page with an invalid rt_sigprocmask call. The kernel copies the signal set before it checks the operation,
// so the call gives EFAULT for an unreadable page and EINVAL otherwise. Sandboxes allow it, unlike process_vm_readv.
bool IsReadable(uint64_t page) {
  constexpr long kNoSuchOperation = -1;
  return page != 0 && syscall(SYS_rt_sigprocmask, kNoSuchOperation, page, 0L, sizeof(uint64_t)) < 0 && errno == EINVAL;
}

}  // namespace

void Memory::ReadWords(const std::vector<uint64_t>& addresses, std::vector<uint64_t>& words) {
  words.resize(addresses.size());
  for (size_t i = 0; i < words.size(); i++) {
    if (!Read(addresses[i], &words[i], sizeof words[i])) words[i] = 0;
  }
}

bool OwnMemory::Read(uint64_t address, void* out, size_t size) {
  if (address + size < address) return false;
  for (uint64_t page = address / kSmallestPage; size > 0 && page <= (address + size - 1) / kSmallestPage; page++) {
    uint64_t& known = readable_.at(page % readable_.size());
    if (page == 0 || (known != page && !IsReadable(page * kSmallestPage))) return false;
    known = page;
  }
  std::memcpy(out, reinterpret_cast<const void*>(address), size);
  return true;
}

bool ProcessMemory::ReadDirectly(uint64_t address, void* out, size_t size) const {
  const iovec local{out, size};
  const iovec remote{reinterpret_cast<void*>(address), size};
  return syscall(SYS_process_vm_readv, pid_, &local, 1L, &remote, 1L, 0L) == static_cast<long>(size);
}

int ProcessMemory::Refusal() const {
  uint8_t byte = 0;
  // The kernel checks permission before the address, so EFAULT means that we may read the process.
  return ReadDirectly(0, &byte, 1) || errno == EFAULT || errno == ESRCH ? 0 : errno;
}

const uint8_t* ProcessMemory::BlockAt(uint64_t address) {
  if (const auto found = blocks_.find(address); found != blocks_.end()) return &bytes_[found->second];
  if (blocks_.size() == kMostBlocks) blocks_.clear();
  const size_t at = blocks_.size() * kBlockSize;
  if (bytes_.size() == at) bytes_.resize(at + kBlockSize);
  if (!ReadDirectly(address, &bytes_[at], kBlockSize)) return nullptr;
  blocks_.emplace(address, at);
  return &bytes_[at];
}

bool ProcessMemory::Read(uint64_t address, void* out, size_t size) {
  if (size > kBlockSize) return ReadDirectly(address, out, size);
  for (auto* to = static_cast<uint8_t*>(out); size > 0;) {
    const size_t skip = address % kBlockSize;
    const size_t count = std::min(size, kBlockSize - skip);
    const uint8_t* block = BlockAt(address - skip);
    if (block == nullptr) return false;
    std::memcpy(to, block + skip, count);
    to += count;
    address += count;
    size -= count;
  }
  return true;
}

// The kernel looks up the page for each range that it is given, so words that lie close together share a range.
void ProcessMemory::ReadWords(const std::vector<uint64_t>& addresses, std::vector<uint64_t>& words) {
  std::vector<size_t> order(addresses.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](size_t a, size_t b) { return addresses[a] < addresses[b]; });
  std::vector<iovec> ranges;
  // For now, `words` holds where each word will be in the copy.
  words.resize(addresses.size());
  size_t size = 0;
  uint64_t start = 0;
  for (const size_t index : order) {
    const uint64_t address = addresses[index];
    const uint64_t last_page = (address + sizeof(uint64_t) - 1) / kSmallestPage;
    if (ranges.empty() || address - start > kLongestRange || last_page != start / kSmallestPage) {
      start = address;
      ranges.push_back({reinterpret_cast<void*>(start), 0});
    }
    const size_t length = address + sizeof(uint64_t) - start;
    size += length - std::exchange(ranges.back().iov_len, length);
    words[index] = size - sizeof(uint64_t);
  }
  std::vector<uint8_t> copy(size);
  ReadRanges(ranges, copy.data());
  for (uint64_t& word : words) std::memcpy(&word, &copy[word], sizeof word);
}

// Copies the ranges to `out`, end to end. If a range cannot be read, its part of `out` is left unchanged.
void ProcessMemory::ReadRanges(const std::vector<iovec>& ranges, uint8_t* out) const {
  for (size_t at = 0; at < ranges.size();) {
    const size_t end = std::min(ranges.size(), at + kMostIovecs);
    const iovec local{out, std::accumulate(&ranges[at], ranges.data() + end, size_t{0},
                                           [](size_t sum, const iovec& range) { return sum + range.iov_len; })};
    long left = syscall(SYS_process_vm_readv, pid_, &local, 1L, &ranges[at], end - at, 0L);
    if (left < 0 && errno != EFAULT) return;
    // The call stops at the first unreadable range. Skip the ranges that it read, and that one too.
    for (left = std::max(left, 0L); at < end && left >= 0; at++) {
      left -= static_cast<long>(ranges[at].iov_len);
      out += ranges[at].iov_len;
    }
  }
}

void ProcessMemory::Refresh() { blocks_.clear(); }

bool FileMemory::Read(uint64_t address, void* out, size_t size) {
  for (auto* to = static_cast<uint8_t*>(out); size > 0;) {
    const auto segment = std::find_if(segments_.begin(), segments_.end(),
                                      [&](const Segment& each) { return address - each.address < each.size; });
    if (segment == segments_.end()) return false;
    const uint64_t skip = address - segment->address;
    const size_t count = std::min<uint64_t>(size, segment->size - skip);
    if (pread(segment->fd, to, count, static_cast<off_t>(segment->offset + skip)) != static_cast<ssize_t>(count)) {
      return false;
    }
    to += count;
    address += count;
    size -= count;
  }
  return true;
}

}  // namespace perf_node::v8
