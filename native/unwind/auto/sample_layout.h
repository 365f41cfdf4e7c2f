#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <unordered_map>
#include <vector>

#include "ring/records.h"

namespace perf_node {

// Where the parts of a sample are, as offsets into the record.
struct SampleParts {
  uint32_t pid;
  uint64_t ip;
  // The callchain is a count and then the entries. The two offsets are equal for an event without callchains.
  size_t callchain;
  size_t callchain_end;
  // The part from here to `end` may be dropped from the output: the ABI, the registers and the stack copy.
  size_t abi;
  size_t registers;
  size_t stack;
  size_t stack_size;
  size_t stack_capacity;
  size_t end;
};

// The fields of one event's records, in the order of include/uapi/linux/perf_event.h.
class SampleLayout {
 public:
  explicit SampleLayout(const perf_event_attr& attr) : attr_(attr) {}

  [[nodiscard]] const perf_event_attr& attr() const { return attr_; }
  // The time of a record of any type, or zero if it has none.
  [[nodiscard]] uint64_t TimeOf(const RecordView& record) const;
  // Nothing if the event has no thread ids, or the record is too short for its fields.
  [[nodiscard]] std::optional<SampleParts> PartsOf(const RecordView& sample) const;

 private:
  [[nodiscard]] size_t SizeOf(uint64_t fields) const;
  [[nodiscard]] size_t SizeOfCounts(uint64_t group_size) const;

  perf_event_attr attr_;
};

// Why an event's samples carry user registers and a stack copy. src/native/unwind.ts has the same numbers.
enum class StackCopy : uint8_t {
  kNone,
  // `--call-graph auto`.
  kUnwound,
  // Only for the names of JavaScript.
  kBorrowed,
  // `--call-graph dwarf`, which stores it.
  kKept,
};

struct RecordedEvent {
  SampleLayout layout;
  std::vector<uint64_t> ids;
  StackCopy copy;
};

// Finds the event of a record. Where there are several, all have PERF_SAMPLE_IDENTIFIER.
class EventTable {
 public:
  explicit EventTable(std::vector<RecordedEvent> events);

  [[nodiscard]] const RecordedEvent* EventOf(const RecordView& record) const;

 private:
  std::vector<RecordedEvent> events_;
  std::unordered_map<uint64_t, size_t> by_id_;
};

}  // namespace perf_node
