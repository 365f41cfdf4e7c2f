#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <vector>

namespace perf_node {

inline constexpr size_t kWordSize = sizeof(uint64_t);

inline uint64_t LoadWord(const uint8_t* bytes) {
  uint64_t word = 0;
  std::memcpy(&word, bytes, sizeof word);
  return word;
}

// Copies of parts of a thread's stack. The bytes are borrowed.
class StackMemory {
 public:
  struct Region {
    uint64_t address;
    const uint8_t* bytes;
    size_t size;
    // The stack goes on above the copy.
    bool truncated;
  };

  void Reset(const Region& first) {
    regions_.assign(1, first);
    missed_ = 0;
  }
  void Add(const Region& region) { regions_.push_back(region); }

  const uint8_t* Find(uint64_t address, size_t size) {
    for (const Region& region : regions_) {
      const uint64_t offset = address - region.address;
      if (offset < region.size && size <= region.size - offset) return region.bytes + offset;
    }
    missed_ = address;
    return nullptr;
  }

  std::optional<uint64_t> Word(uint64_t address) {
    const uint8_t* bytes = Find(address, kWordSize);
    return bytes == nullptr ? std::nullopt : std::optional(LoadWord(bytes));
  }

  // The last address that could not be read, or 0.
  [[nodiscard]] uint64_t missed() const { return missed_; }
  void ForgetMiss() { missed_ = 0; }

  // A longer copy would have held the address that was missed, as far as one can tell.
  [[nodiscard]] bool RanOut() const {
    constexpr uint64_t kLargestStack = uint64_t{1} << 28;
    // The kernel also stops copying at a page that the thread has not touched yet.
    constexpr uint64_t kLargestHole = 64 << 10;
    if (missed_ == 0) return false;
    for (const Region& region : regions_) {
      if (missed_ - region.address < (region.truncated ? kLargestStack : region.size + kLargestHole)) return true;
    }
    return false;
  }

 private:
  std::vector<Region> regions_;
  uint64_t missed_ = 0;
};

}  // namespace perf_node
