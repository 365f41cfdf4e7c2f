#pragma once

#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "events/counter_reader.h"
#include "support/unique_fd.h"

namespace perf_node {

// Reads counters on a thread of its own at each multiple of an interval, and keeps the readings until they are taken.
// All the methods are for the JS thread.
class Sampler {
 public:
  struct Channel {
    std::vector<std::shared_ptr<const UniqueFd>> members;
    bool is_group;
    size_t at;  // the first of its words, which are laid out as by CounterReader
  };

  struct Reading {
    int64_t since_start_ns;
    std::vector<uint64_t> words;
  };

  struct Schedule {
    int64_t start_ns;  // by MonotonicNs(); it may be long past
    int64_t interval_ns;
    size_t most_waiting;  // ticks are skipped while this many readings wait
  };

  Sampler(const std::vector<Channel>& channels, size_t word_count, Schedule schedule);
  Sampler(const Sampler&) = delete;
  Sampler& operator=(const Sampler&) = delete;
  ~Sampler() { Stop(); }

  // Ends the thread and lets go of the descriptors. What was read can still be taken.
  void Stop();
  // The oldest reading.
  std::optional<Reading> Take();

 private:
  void Run();

  const Schedule schedule_;
  // Only the sampling thread may touch these two while it runs.
  std::vector<uint64_t> words_;
  CounterReader reader_;

  std::mutex mutex_;
  std::condition_variable on_stop_;
  bool stopping_ = false;
  std::deque<Reading> waiting_;
  std::thread thread_;
};

}  // namespace perf_node
