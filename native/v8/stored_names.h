#pragma once

#include <array>
#include <cstring>
#include <ctime>
#include <string_view>

#include "ring/records.h"
#include "support/clock.h"
#include "v8/log_format.h"

// The records in which a recording holds what was read from heaps, as src/javascript/stored-names.ts reads them.
namespace perf_node::code_log {

struct StoredPrefix {
  static constexpr uint32_t kEventType = 65;
  static constexpr uint16_t kFromHeap = 3;

  perf_event_header header{kEventType, 0, 0};
  std::array<char, 8> magic{'P', 'N', 'O', 'D', 'E', 'J', 'I', 'T'};
  uint16_t version = 2;
  uint16_t kind = kFromHeap;
  uint32_t pid = 0;
  // The entries have the times of the samples themselves.
  int64_t clock_offset = 0;
  uint64_t written_at_ms = 0;
};
static_assert(sizeof(StoredPrefix) == 40);

inline bool HoldsNamesFromHeap(const RecordView& record) {
  return record.header.type == StoredPrefix::kEventType &&
         record.Field<uint16_t>(offsetof(StoredPrefix, kind)) == StoredPrefix::kFromHeap;
}

// As many records as the entries need, each of whole entries.
inline void AppendStoredNames(Bytes& out, uint32_t pid, std::string_view entries) {
  // Leaves room for a compressed record around it.
  constexpr size_t kMostPayload = size_t{56} << 10;
  while (!entries.empty()) {
    size_t size = 0;
    for (Entry entry{}; size < entries.size(); size += entry.size) {
      std::memcpy(&entry, &entries[size], sizeof entry);
      if (size + entry.size > kMostPayload) break;
    }
    timespec now{};
    clock_gettime(CLOCK_REALTIME, &now);
    StoredPrefix prefix;
    prefix.header.size = static_cast<uint16_t>(sizeof prefix + size);
    prefix.pid = pid;
    prefix.written_at_ms = ToNs(now) / 1'000'000;
    const auto* bytes = reinterpret_cast<const uint8_t*>(&prefix);
    out.insert(out.end(), bytes, bytes + sizeof prefix);
    out.insert(out.end(), entries.begin(), entries.begin() + static_cast<ptrdiff_t>(size));
    entries.remove_prefix(size);
  }
}

}  // namespace perf_node::code_log
