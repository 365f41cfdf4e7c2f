#pragma once

#include <sys/time.h>

#include <cstdint>
#include <ctime>

namespace perf_node {

inline int64_t ToNs(const timespec& time) { return time.tv_sec * 1'000'000'000 + time.tv_nsec; }

// The clock of process.hrtime().
inline int64_t MonotonicNs() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC, &now);
  return ToNs(now);
}

inline int64_t ToNs(const timeval& time) { return time.tv_sec * 1'000'000'000 + time.tv_usec * 1000; }

}  // namespace perf_node
