#pragma once

#include <cstddef>
#include <cstdint>

#include "ring/records.h"

namespace perf_node {

// Rewrites records on their way from the rings to the output. Every call comes from the drain thread, and the last
// reference may be dropped there. Buffers hold whole records, start 8-byte aligned, and are valid during the call only.
// An exception ends the recording with its message.
class RecordTransformer {
 public:
  RecordTransformer() = default;
  RecordTransformer(const RecordTransformer&) = delete;
  RecordTransformer& operator=(const RecordTransformer&) = delete;
  virtual ~RecordTransformer() = default;

  // Records that did not come from a ring, such as the synthesised COMM, FORK and MMAP2 of what already ran. They
  // reach the output unchanged. Types of 64 and up may be among them, and the same mapping may be told again.
  virtual void Observe(const uint8_t* records, size_t size) = 0;

  // One round, of two looks at every ring: `second` is what arrived during the first. Records are in time order within
  // a ring only, and take up its space during the call. A round may be empty, and there is one at least every 250 ms.
  // Appends whole records to `out`. Those of `second` may be held back for the next round, unless it is a `flush`.
  virtual void Transform(const RecordSpans& first, const RecordSpans& second, bool flush, Bytes& out) = 0;

  // Tells the transformer that its output goes to another file from now on.
  virtual void EndFile() = 0;
  // Whether the transformer must see each sample within milliseconds of its being taken.
  [[nodiscard]] virtual bool in_a_hurry() const = 0;
};

}  // namespace perf_node
