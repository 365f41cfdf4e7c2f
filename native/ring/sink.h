#pragma once

#include <cstddef>
#include <cstdint>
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
  Sink(UniqueFd fd, std::optional<Checkpoint> checkpoint) : fd_(std::move(fd)), checkpoint_(std::move(checkpoint)) {}

  // Throws std::system_error, leaving a file as it was before the call. `bytes` is used as scratch space.
  void Write(Bytes& bytes);
  [[nodiscard]] uint64_t length() const { return length_; }

 private:
  void WriteToStream(const Bytes& bytes);
  void WriteToFile(const Checkpoint& checkpoint, Bytes& bytes);
  void WriteAt(uint64_t offset, const uint8_t* data, size_t size);
  void StoreLength(const Checkpoint& checkpoint, uint64_t length, bool sealed);

  UniqueFd fd_;
  std::optional<Checkpoint> checkpoint_;
  uint64_t length_ = 0;
};

}  // namespace perf_node
