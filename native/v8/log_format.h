#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

// The code log, as docs/javascript.md describes it and src/symbols/jit/log-format.ts reads it.
namespace perf_node::code_log {

struct Header {
  static constexpr int32_t kReplaced = -1;

  std::array<char, 8> magic{'P', 'N', 'J', 'I', 'T', 'L', 'O', 'G'};
  uint16_t version = 1;
  uint16_t size = sizeof(Header);
  // As the process knows itself, within `pid_namespace`, which is an inode number.
  uint32_t pid = 0;
  uint32_t pid_namespace = 0;
  // Zero while entries are added. Then kReplaced, or the errno that ended the log.
  int32_t end_reason = 0;
  uint64_t end_time = 0;
};

struct Entry {
  // Followed by `detail` bytes of name.
  static constexpr uint16_t kCode = 1;
  // Followed by the 8-byte address that the code came from.
  static constexpr uint16_t kMove = 2;

  uint16_t kind;
  // With what follows, padded to a multiple of 8.
  uint16_t size;
  uint32_t isolate;
  // CLOCK_MONOTONIC in nanoseconds, without the offset of any time namespace.
  uint64_t time;
  uint64_t address;
  uint32_t code_size;
  uint32_t detail;
};

constexpr size_t kMaxName = 4096;

static_assert(sizeof(Header) == 32 && sizeof(Entry) == 32);

}  // namespace perf_node::code_log
