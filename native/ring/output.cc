#include "ring/output.h"

#include <algorithm>
#include <utility>

namespace perf_node {
namespace {

constexpr uint32_t kFirstUserType = 64;
constexpr uint32_t kBuildId = 67;
constexpr uint32_t kFinishedRound = 68;
constexpr uint32_t kCompressed = 81;
// Even if it does not shrink, this much fits the 16-bit size of one record.
constexpr size_t kCompressionChunk = 60000;

// Fills in the header of the record that runs from `start` to the end of `bytes`.
void CloseRecord(Bytes& bytes, size_t start, uint32_t type) {
  const perf_event_header header{type, 0, static_cast<uint16_t>(bytes.size() - start)};
  std::memcpy(bytes.data() + start, &header, sizeof header);
}

size_t OpenRecord(Bytes& bytes) {
  bytes.resize(bytes.size() + sizeof(perf_event_header));
  return bytes.size() - sizeof(perf_event_header);
}

}  // namespace

Output::Output(Sink sink, const OutputSettings& settings) : sink_(std::move(sink)), settings_(settings) {
  if (settings.compression != 0) compressor_.emplace(settings.compression);
}

void Output::WritePrologue(Bytes& prologue) {
  sink_.Write(prologue);
  totals_.bytes = totals_.bytes_before_compression = sink_.length();
}

void Output::WriteRound(Bytes& round) {
  if (settings_.stop_at_limit && totals_.bytes + round.size() > settings_.limit_bytes) CutToLimit(round);
  if (round.empty()) return;
  Totals totals = totals_;
  Count(round, totals);
  const bool marks = !settings_.marks_on_request || std::exchange(mark_requested_, false);
  totals.bytes_before_compression += round.size() + (marks ? sizeof(perf_event_header) : 0);
  Bytes& framed = compressor_ ? Compress(*compressor_, round) : round;
  if (marks) {
    CloseRecord(framed, OpenRecord(framed), kFinishedRound);
  }
  sink_.Write(framed);
  totals.bytes = sink_.length();
  totals_ = totals;
}

// The round that reaches the limit loses only samples, as those that stay may need any of its maps. How well a round
// compresses is not known beforehand, so there it stays whole. Appended records and losses always pass.
void Output::CutToLimit(Bytes& round) const {
  Bytes kept;
  ForEachRecord(round.data(), round.size(), [&](const RecordView& record) {
    const uint32_t type = record.header.type;
    const bool always = type >= kFirstUserType || type == PERF_RECORD_LOST || type == PERF_RECORD_LOST_SAMPLES;
    const bool fits = compressor_ || totals_.bytes + kept.size() < settings_.limit_bytes;
    if (always || (!at_limit() && (fits || type != PERF_RECORD_SAMPLE))) record.AppendTo(kept);
  });
  round.swap(kept);
}

void Output::Count(const Bytes& round, Totals& totals) const {
  ForEachRecord(round.data(), round.size(), [&](const RecordView& record) {
    const uint32_t type = record.header.type;
    if (type == PERF_RECORD_SAMPLE) {
      const auto time = settings_.time_offset == 0 ? 0 : record.Field<uint64_t>(settings_.time_offset);
      totals.first_sample_time = totals.samples == 0 ? time : std::min(totals.first_sample_time, time);
      totals.last_sample_time = std::max(totals.last_sample_time, time);
      totals.samples++;
    } else if (type == PERF_RECORD_LOST) {
      totals.lost_records += record.LostCount();
    } else if (type == PERF_RECORD_LOST_SAMPLES) {
      totals.lost_samples += record.Field<uint64_t>(sizeof record.header);
    } else if (type == PERF_RECORD_THROTTLE) {
      totals.throttles++;
    }
  });
}

Bytes& Output::Compress(ZstdCompressor& compressor, Bytes& round) {
  compressed_.clear();
  // Build ids belong with the header, which readers expect to find without decompressing.
  size_t kept = 0;
  ForEachRecord(round.data(), round.size(), [&](const RecordView& record) {
    if (record.header.type == kBuildId) return record.AppendTo(compressed_);
    if (!compressed_.empty()) std::memmove(round.data() + kept, record.data, record.header.size);
    kept += record.header.size;
  });
  round.resize(kept);
  for (size_t at = 0; at < round.size(); at += kCompressionChunk) {
    const size_t start = OpenRecord(compressed_);
    compressor.Compress(round.data() + at, std::min(kCompressionChunk, round.size() - at), compressed_);
    CloseRecord(compressed_, start, kCompressed);
  }
  return compressed_;
}

}  // namespace perf_node
