#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace perf_node {

// Why libzstd cannot be used, or empty if it can. The first call loads it.
const std::string& ZstdLoadError();

// One endless zstd stream, as in perf's compressed records. Use it from one thread at a time.
// Throws std::runtime_error if libzstd is missing or fails.
class ZstdCompressor {
 public:
  explicit ZstdCompressor(int level);

  // Compresses and flushes `data`, and appends the result to `out`: at most size + size / 256 + 64 bytes. A reader also
  // needs the output of the earlier calls.
  void Compress(const uint8_t* data, size_t size, std::vector<uint8_t>& out);

 private:
  std::unique_ptr<void, size_t (*)(void*)> context_;
};

// Decompresses such a stream. Its memory use is the stream's window, which libzstd limits to 128 MiB.
class ZstdDecompressor {
 public:
  struct Progress {
    size_t consumed;
    size_t produced;
  };

  ZstdDecompressor();

  // Stops when the input is used up or the output is full. If the output is full, more may be waiting.
  Progress Decompress(const uint8_t* input, size_t input_size, uint8_t* output, size_t output_size);

 private:
  std::unique_ptr<void, size_t (*)(void*)> context_;
};

}  // namespace perf_node
