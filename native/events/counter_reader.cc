#include "events/counter_reader.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <utility>

#include "events/this_cpu.h"
#include "events/user_read.h"
#include "support/clock.h"

namespace perf_node {
namespace {

size_t PageBytes() { return static_cast<size_t>(sysconf(_SC_PAGESIZE)); }

}  // namespace

void CounterReader::Unmap::operator()(perf_event_mmap_page* page) const { munmap(page, PageBytes()); }

void CounterReader::AddLone(std::shared_ptr<const UniqueFd> event, uint64_t* words) {
  const int fd = event->get();
  channels_.push_back({fd, words, kHeaderWords * sizeof *words, {}, {std::move(event)}});
}

void CounterReader::AddGroup(const std::vector<std::shared_ptr<const UniqueFd>>& members, uint64_t* words,
                             bool in_user_space) {
  std::vector<Page> pages;
  for (size_t i = 0; in_user_space && i < members.size(); i++) {
    // mmap fails when the locked-memory allowance is used up. We then fall back on read(2).
    void* page = mmap(nullptr, PageBytes(), PROT_READ, MAP_SHARED, members[i]->get(), 0);
    in_user_space = page != MAP_FAILED;
    if (in_user_space) pages.emplace_back(static_cast<perf_event_mmap_page*>(page));
  }
  if (!in_user_space) pages.clear();
  const size_t bytes = (kHeaderWords + members.size()) * sizeof *words;
  channels_.push_back({members.front()->get(), words, bytes, std::move(pages), members});
}

void CounterReader::AddClocks(uint64_t* words, int who) {
  clocks_ = words;
  who_ = who;
}

bool CounterReader::ReadPages(const Channel& channel, bool need_times) {
  ThisCpu cpu;
  uint64_t* value = channel.words + kHeaderWords;
  for (const Page& page : channel.pages) {
    const auto reading = ReadInUserSpace(*page, cpu);
    if (!reading || (!reading->times_are_current && (need_times || reading->enabled != reading->running))) return false;
    *value++ = reading->count;
    if (page != channel.pages.front()) continue;
    channel.words[kEnabledWord] = reading->enabled;
    channel.words[kRunningWord] = reading->running;
  }
  return true;
}

bool CounterReader::ReadsInUserSpace() const {
  return std::any_of(channels_.begin(), channels_.end(),
                     [](const Channel& channel) { return !channel.pages.empty() && ReadPages(channel, false); });
}

// When a CPU goes offline, the kernel stops its groups and makes each member a group of one.
bool CounterReader::ReadApart(const Channel& channel) {
  uint64_t* value = channel.words + kHeaderWords;
  for (const auto& member : channel.members) {
    std::array<uint64_t, kHeaderWords + 1> alone{};
    if (RawRead(member->get(), alone.data(), sizeof alone) != sizeof alone) return false;
    *value++ = alone.back();
  }
  return true;
}

// Retries a failed read. Linux 6.6 and later return ECHILD while a starting or exiting thread has an incomplete copy of
// an inherited group. A pinned event that lost its place on the PMU returns no bytes at all.
void CounterReader::ReadAgain(const Channel& channel, long result) {
  constexpr int64_t kPatienceNs = 1'000'000'000;
  constexpr useconds_t kPauseUs = 20;
  const auto is_passing = [&] { return result == -ECHILD || result == -EINTR; };
  for (const int64_t deadline = MonotonicNs() + kPatienceNs; is_passing() && MonotonicNs() < deadline;) {
    usleep(kPauseUs);
    result = RawRead(channel.fd, channel.words, channel.bytes);
  }
  if (result == static_cast<long>(channel.bytes) || (result > 0 && ReadApart(channel))) return;
  channel.words[kEnabledWord] = kUnreadable;
}

void CounterReader::ReadClocks() const {
  rusage usage{};
  getrusage(who_, &usage);
  clocks_[kEnabledWord] = clocks_[kRunningWord] = clocks_[kHeaderWords] = static_cast<uint64_t>(MonotonicNs());
  clocks_[kHeaderWords + 1] = static_cast<uint64_t>(ToNs(usage.ru_utime));
  clocks_[kHeaderWords + 2] = static_cast<uint64_t>(ToNs(usage.ru_stime));
}

}  // namespace perf_node
