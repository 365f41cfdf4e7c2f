#include "intervals/sampler.h"

#include <chrono>
#include <utility>

#include "support/clock.h"
#include "support/thread.h"

namespace perf_node {

Sampler::Sampler(const std::vector<Channel>& channels, size_t word_count, Schedule schedule)
    : schedule_(schedule), words_(word_count) {
  for (const Channel& channel : channels) {
    if (channel.is_group) {
      reader_.AddGroup(channel.members, words_.data() + channel.at, false);
    } else {
      reader_.AddLone(channel.members.front(), words_.data() + channel.at);
    }
  }
  thread_ = StartThread("perf-node-tick", [this] { Run(); });
}

void Sampler::Stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  on_stop_.notify_one();
  if (thread_.joinable()) thread_.join();
  reader_ = {};
}

std::optional<Sampler::Reading> Sampler::Take() {
  const std::lock_guard lock(mutex_);
  if (waiting_.empty()) return std::nullopt;
  Reading oldest = std::move(waiting_.front());
  waiting_.pop_front();
  return oldest;
}

void Sampler::Run() {
  const auto since_start = [this] { return MonotonicNs() - schedule_.start_ns; };
  std::unique_lock lock(mutex_);
  for (;;) {
    // Missed ticks are skipped, because catching up would give intervals of no length.
    const std::chrono::nanoseconds until_tick(schedule_.interval_ns - since_start() % schedule_.interval_ns);
    if (on_stop_.wait_for(lock, until_tick, [this] { return stopping_; })) return;
    if (waiting_.size() >= schedule_.most_waiting) continue;
    lock.unlock();
    const int64_t time_ns = since_start();
    reader_.Read(true);
    lock.lock();
    waiting_.push_back({time_ns, words_});
  }
}

}  // namespace perf_node
