#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>
#include <utility>

#include "ring/records.h"
#include "support/unique_fd.h"

namespace perf_node {

// How to keep a file readable whenever its writer dies: see DrainOutput in src/native/ring.ts.
struct Checkpoint {
  uint64_t start = 0;
  Bytes trailer;
  uint64_t length_at = 0;
  Bytes seal;
};

// Where bytes go: a stream, or a file with a checkpoint.
class Sink {
 public:
  // Up to `most_spooled` bytes wait in memory for a non-blocking stream that is full. Beyond that, Write waits.
  Sink(UniqueFd fd, std::optional<Checkpoint> checkpoint, size_t most_spooled)
      : fd_(std::move(fd)), checkpoint_(std::move(checkpoint)), most_spooled_(most_spooled) {}

  // Throws std::system_error, leaving a file as it was before the call. `bytes` is used as scratch space.
  void Write(Bytes& bytes);
  // Writes what the stream has room for, and waits for more room while over `most_left` bytes are spooled.
  void Unspool(size_t most_left = SIZE_MAX);
  [[nodiscard]] bool has_spooled() const { return spooled_bytes_ > 0; }
  [[nodiscard]] uint64_t length() const { return length_; }

 private:
  void WriteToStream(const Bytes& bytes);
  size_t WriteSome(const uint8_t* data, size_t size, size_t most_left);
  void WriteToFile(const Checkpoint& checkpoint, Bytes& bytes);
  void WriteAt(uint64_t offset, const uint8_t* data, size_t size);
  void StoreLength(const Checkpoint& checkpoint, uint64_t length, bool sealed);

  UniqueFd fd_;
  std::optional<Checkpoint> checkpoint_;
  uint64_t length_ = 0;
  size_t most_spooled_;
  std::deque<Bytes> spool_;
  size_t spooled_bytes_ = 0;
  // How much of the oldest piece in the spool is written already.
  size_t spool_start_ = 0;
};

}  // namespace perf_node
