#pragma once

#include <cstddef>
#include <deque>
#include <functional>

#include "ring/records.h"

namespace perf_node {

// Rounds that wait in memory for an output: briefly between two files, or until a dump in a flight recorder.
class Backlog {
 public:
  Backlog() = default;
  // With `keep_newest`, old rounds are dropped for new ones. Their records about tasks and mappings are kept.
  Backlog(size_t capacity, bool keep_newest) : capacity_(capacity), keep_newest_(keep_newest) {}

  [[nodiscard]] bool full() const { return !keep_newest_ && rounds_.bytes >= capacity_; }
  // The losses that were reported in rounds that have been dropped.
  [[nodiscard]] uint64_t expired_losses() const { return expired_losses_; }
  void Add(const Bytes& round);
  // Notes a round that went straight to an output: later outputs need its descriptions too.
  void Remember(const Bytes& round);
  // Passes `write` the kept descriptions and then each round, oldest first. The rounds are then removed.
  void Replay(const std::function<void(Bytes&)>& write);

 private:
  struct Queue {
    std::deque<Bytes> chunks;
    size_t bytes = 0;

    void Push(Bytes chunk);
    Bytes Pop();
  };

  size_t capacity_ = 0;
  bool keep_newest_ = false;
  uint64_t expired_losses_ = 0;
  Queue rounds_;
  Queue descriptions_;
};

}  // namespace perf_node
