#include "unwind/auto/sample_layout.h"

#include <algorithm>
#include <utility>

#include "unwind/stack_memory.h"

namespace perf_node {
namespace {

constexpr size_t kHeaderSize = sizeof(perf_event_header);
constexpr uint64_t kBeforeTid = PERF_SAMPLE_IDENTIFIER | PERF_SAMPLE_IP;
constexpr uint64_t kBeforeCounts = kBeforeTid | PERF_SAMPLE_TID | PERF_SAMPLE_TIME | PERF_SAMPLE_ADDR | PERF_SAMPLE_ID |
                                   PERF_SAMPLE_STREAM_ID | PERF_SAMPLE_CPU | PERF_SAMPLE_PERIOD;
// Records other than samples end with the thread ids, followed by these fields.
constexpr uint64_t kTrailerFromTime =
    PERF_SAMPLE_TIME | PERF_SAMPLE_ID | PERF_SAMPLE_STREAM_ID | PERF_SAMPLE_CPU | PERF_SAMPLE_IDENTIFIER;
// Newer than some headers: PERF_FORMAT_LOST, PERF_SAMPLE_BRANCH_HW_INDEX and PERF_SAMPLE_BRANCH_COUNTERS.
constexpr uint64_t kFormatLost = 1 << 4;
constexpr uint64_t kBranchIndex = 1 << 17;
constexpr uint64_t kBranchCounters = 1 << 19;

size_t WordsFor(uint64_t bits) { return __builtin_popcountll(bits) * kWordSize; }

}  // namespace

size_t SampleLayout::SizeOf(uint64_t fields) const { return WordsFor(attr_.sample_type & fields); }

size_t SampleLayout::SizeOfCounts(uint64_t group_size) const {
  const size_t times = WordsFor(attr_.read_format & (PERF_FORMAT_TOTAL_TIME_ENABLED | PERF_FORMAT_TOTAL_TIME_RUNNING));
  const size_t each = kWordSize + WordsFor(attr_.read_format & (PERF_FORMAT_ID | kFormatLost));
  return times + ((attr_.read_format & PERF_FORMAT_GROUP) != 0 ? kWordSize + group_size * each : each);
}

uint64_t SampleLayout::TimeOf(const RecordView& record) const {
  if (SizeOf(PERF_SAMPLE_TIME) == 0) return 0;
  if (record.header.type == PERF_RECORD_SAMPLE) {
    return record.Field<uint64_t>(kHeaderSize + SizeOf(kBeforeTid | PERF_SAMPLE_TID));
  }
  const size_t trailer = SizeOf(kTrailerFromTime);
  if (attr_.sample_id_all == 0 || record.header.size < kHeaderSize + trailer) return 0;
  return record.Field<uint64_t>(record.header.size - trailer);
}

std::optional<SampleParts> SampleLayout::PartsOf(const RecordView& sample) const {
  // No count in a record can exceed its 16-bit size, so the sums below cannot overflow.
  const auto count_at = [&](size_t at) { return std::min<uint64_t>(sample.Field<uint64_t>(at), UINT16_MAX); };
  if (SizeOf(PERF_SAMPLE_TID) == 0) return std::nullopt;
  SampleParts parts{};
  if (SizeOf(PERF_SAMPLE_IP) != 0) parts.ip = sample.Field<uint64_t>(kHeaderSize + SizeOf(PERF_SAMPLE_IDENTIFIER));
  parts.pid = sample.Field<uint32_t>(kHeaderSize + SizeOf(kBeforeTid));
  size_t at = kHeaderSize + SizeOf(kBeforeCounts);
  if (SizeOf(PERF_SAMPLE_READ) != 0) at += SizeOfCounts(count_at(at));
  parts.callchain = at;
  if (SizeOf(PERF_SAMPLE_CALLCHAIN) != 0) at += (1 + count_at(at)) * kWordSize;
  parts.callchain_end = at;
  if (SizeOf(PERF_SAMPLE_RAW) != 0) at += sizeof(uint32_t) + sample.Field<uint32_t>(at);
  if (SizeOf(PERF_SAMPLE_BRANCH_STACK) != 0) {
    const size_t each = sizeof(perf_branch_entry) + WordsFor(attr_.branch_sample_type & kBranchCounters);
    at += kWordSize + WordsFor(attr_.branch_sample_type & kBranchIndex) + count_at(at) * each;
  }
  parts.abi = parts.registers = parts.stack = parts.end = at;
  if (SizeOf(PERF_SAMPLE_STACK_USER) == 0) return at <= sample.header.size ? std::optional(parts) : std::nullopt;
  parts.registers = at += kWordSize;
  if (count_at(parts.abi) != PERF_SAMPLE_REGS_ABI_NONE) at += WordsFor(attr_.sample_regs_user);
  parts.stack_capacity = count_at(at);
  parts.stack = at += kWordSize;
  if (parts.stack_capacity != 0) {
    parts.stack_size = std::min<size_t>(count_at(at + parts.stack_capacity), parts.stack_capacity);
    at += parts.stack_capacity + kWordSize;
  }
  parts.end = at;
  return at <= sample.header.size ? std::optional(parts) : std::nullopt;
}

EventTable::EventTable(std::vector<RecordedEvent> events) : events_(std::move(events)) {
  for (size_t index = 0; index < events_.size(); index++) {
    for (const uint64_t id : events_[index].ids) by_id_[id] = index;
  }
}

const RecordedEvent* EventTable::EventOf(const RecordView& record) const {
  if (events_.size() == 1) return events_.data();
  const size_t at = record.header.type == PERF_RECORD_SAMPLE ? kHeaderSize : record.header.size - kWordSize;
  const auto found = by_id_.find(record.Field<uint64_t>(at));
  return found == by_id_.end() ? nullptr : &events_[found->second];
}

}  // namespace perf_node
