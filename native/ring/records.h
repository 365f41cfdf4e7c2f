#pragma once

#include <linux/perf_event.h>

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

namespace perf_node {

using Bytes = std::vector<uint8_t>;

// Whole records inside somebody else's buffer. They start 8-byte aligned.
struct RecordSpan {
  const uint8_t* data;
  size_t size;
};
using RecordSpans = std::vector<RecordSpan>;

// One record inside somebody else's buffer.
struct RecordView {
  perf_event_header header;
  const uint8_t* data;

  // Zero where the record is too short to hold the field.
  template <typename T>
  [[nodiscard]] T Field(size_t offset) const {
    T value{};
    if (offset + sizeof value <= header.size) std::memcpy(&value, data + offset, sizeof value);
    return value;
  }

  // For a LOST record, how many records found their ring full. Otherwise 0.
  [[nodiscard]] uint64_t LostCount() const {
    return header.type == PERF_RECORD_LOST ? Field<uint64_t>(sizeof header + sizeof(uint64_t)) : 0;
  }

  void AppendTo(Bytes& out) const { out.insert(out.end(), data, data + header.size); }
};

// Visits each whole record, and returns how many bytes they make up.
template <typename Visit>
size_t ForEachRecord(const uint8_t* data, size_t size, Visit visit) {
  size_t at = 0;
  while (size - at >= sizeof(perf_event_header)) {
    RecordView record{{}, data + at};
    std::memcpy(&record.header, record.data, sizeof record.header);
    if (record.header.size < sizeof record.header || record.header.size > size - at) break;
    visit(record);
    at += record.header.size;
  }
  return at;
}

}  // namespace perf_node
