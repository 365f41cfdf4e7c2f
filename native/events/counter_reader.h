#pragma once

#include <linux/perf_event.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "events/raw_read.h"
#include "support/unique_fd.h"

namespace perf_node {

// Copies the state of many counters into one array of 64-bit words, laid out as read(2) gives it:
// [value, enabled, running] for a lone event, [count, enabled, running, values...] for a group.
// A channel that cannot be read has kUnreadable as its enabled time.
class CounterReader {
 public:
  static constexpr uint64_t kUnreadable = ~uint64_t{0};
  static constexpr size_t kHeaderWords = 3;
  static constexpr size_t kEnabledWord = 1;
  static constexpr size_t kRunningWord = 2;

  // `words` must have room for the channel, and outlive this object.
  void AddLone(std::shared_ptr<const UniqueFd> event, uint64_t* words);
  // With `in_user_space`, reads avoid the system call when they can. Only the counted thread may then read.
  void AddGroup(const std::vector<std::shared_ptr<const UniqueFd>>& members, uint64_t* words, bool in_user_space);
  // Adds a pseudo group with the elapsed, user and system time. `who` is for getrusage(2).
  void AddClocks(uint64_t* words, int who);
  static constexpr size_t kClockCount = 3;

  // Without `need_times`, the times of a counter that was never multiplexed may be old, though still equal.
  [[gnu::always_inline]] void Read(bool need_times) const {
    for (const Channel& channel : channels_) {
      if (!channel.pages.empty() && ReadPages(channel, need_times)) continue;
      const long result = RawRead(channel.fd, channel.words, channel.bytes);
      if (result != static_cast<long>(channel.bytes)) ReadAgain(channel, result);
    }
    if (clocks_ != nullptr) ReadClocks();
  }

  // Whether any channel can be read without a system call right now. As a side effect, it reads that channel.
  [[nodiscard]] bool ReadsInUserSpace() const;

 private:
  struct Unmap {
    void operator()(perf_event_mmap_page* page) const;
  };
  using Page = std::unique_ptr<perf_event_mmap_page, Unmap>;

  struct Channel {
    int fd;
    uint64_t* words;
    size_t bytes;
    std::vector<Page> pages;  // one per member, or none
    std::vector<std::shared_ptr<const UniqueFd>> members;
  };

  static bool ReadPages(const Channel& channel, bool need_times);
  static bool ReadApart(const Channel& channel);
  static void ReadAgain(const Channel& channel, long result);
  void ReadClocks() const;

  std::vector<Channel> channels_;
  uint64_t* clocks_ = nullptr;
  int who_ = 0;
};

}  // namespace perf_node
