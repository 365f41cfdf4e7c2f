#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <utility>

#include "ring/records.h"
#include "ring/sink.h"
#include "zstd/stream.h"

namespace perf_node {

// The fields of these two are explained in src/native/ring.ts.
struct Totals {
  uint64_t bytes = 0;
  uint64_t bytes_before_compression = 0;
  uint64_t samples = 0;
  uint64_t lost_records = 0;
  uint64_t lost_samples = 0;
  uint64_t throttles = 0;
  uint64_t first_sample_time = 0;
  uint64_t last_sample_time = 0;
  uint64_t expired_losses = 0;
  bool ring_was_full = false;
};

struct OutputSettings {
  size_t time_offset = 0;
  int compression = 0;
  uint64_t limit_bytes = 0;
  bool stop_at_limit = false;
  bool marks_on_request = false;
};

// Frames rounds of records for a sink, and counts what reached it. Used on the drain thread.
class Output {
 public:
  Output(Sink sink, const OutputSettings& settings);

  void WritePrologue(Bytes& prologue);
  // `round` is used as scratch space. Throws what the sink or the compressor throws.
  void WriteRound(Bytes& round);

  void RequestMark() { mark_requested_ = true; }

  // True only once for each output. A file is not switched for another before it has a sample.
  bool JustReachedLimit() {
    return at_limit() && (settings_.stop_at_limit || totals_.samples > 0) && !std::exchange(limit_told_, true);
  }
  Sink& sink() { return sink_; }
  [[nodiscard]] const Totals& totals() const { return totals_; }

 private:
  [[nodiscard]] bool at_limit() const { return totals_.bytes >= settings_.limit_bytes; }
  void CutToLimit(Bytes& round) const;
  void Count(const Bytes& round, Totals& totals) const;
  Bytes& Compress(ZstdCompressor& compressor, Bytes& round);

  Sink sink_;
  OutputSettings settings_;
  std::optional<ZstdCompressor> compressor_;
  Bytes compressed_;
  Totals totals_;
  bool mark_requested_ = false;
  bool limit_told_ = false;
};

}  // namespace perf_node
