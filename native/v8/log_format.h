#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

// The code log, as docs/internals/formats.md describes it and src/javascript/log-format.ts reads it.
namespace perf_node::code_log {

struct Header {
  static constexpr int32_t kReplaced = -1;

  std::array<char, 8> magic{'P', 'N', 'J', 'I', 'T', 'L', 'O', 'G'};
  uint16_t version = 2;
  uint16_t size = sizeof(Header);
  // The process's id inside its own pid namespace. `pid_namespace` is that namespace's inode number.
  uint32_t pid = 0;
  uint32_t pid_namespace = 0;
  // Zero while entries are added. Then kReplaced, or the errno that ended the log.
  int32_t end_reason = 0;
  uint64_t end_time = 0;
  // The number of bytes in use, if the file is extended ahead of its entries. Zero if the whole file is in use.
  uint32_t length = 0;
  uint32_t reserved = 0;
};

struct Entry {
  // Followed by `detail` bytes of name.
  static constexpr uint16_t kCode = 1;
  // Followed by the 8-byte address that the code came from.
  static constexpr uint16_t kMove = 2;
  // All earlier entries are void from now on.
  static constexpr uint16_t kVoidAll = 3;
  // Followed by the name of the script with which Node started the main thread. Its address is 0 and its size 1.
  static constexpr uint16_t kStartup = 4;
  // Earlier names for these addresses are no longer valid.
  static constexpr uint16_t kUnknown = 5;
  // As kCode, with a description after the name.
  static constexpr uint16_t kDescribed = 6;
  // Followed by `detail` bytes of a source map. `address` is the fingerprint of its script, `code_size` the size of
  // the whole map, and `time` where in it this piece goes.
  static constexpr uint16_t kMap = 7;

  uint16_t kind;
  // The size of the entry and its payload, padded to a multiple of 8.
  uint16_t size;
  uint32_t isolate;
  // CLOCK_MONOTONIC in nanoseconds, without the offset of any time namespace.
  uint64_t time;
  uint64_t address;
  uint32_t code_size;
  uint32_t detail;
};

constexpr size_t kMaxName = 4096;
// Small enough that an entry with the longest name still fits in one record of a recording.
constexpr size_t kMaxDescription = size_t{48} << 10;

constexpr size_t EntrySize(size_t payload_size) { return sizeof(Entry) + (payload_size + 7) / 8 * 8; }

static_assert(sizeof(Header) == 40 && sizeof(Entry) == 32);

}  // namespace perf_node::code_log
