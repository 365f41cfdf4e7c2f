#pragma once

#include <cstdint>

namespace perf_node {

// The instructions behind ReadInUserSpace.
struct ThisCpu {
#if defined(__x86_64__)
  // Intel's top-down register packs several shares into one value, which only the kernel turns into counts.
  static bool CanRead(uint32_t index) { return (index & (1U << 29)) == 0; }

  static uint64_t ReadCounter(uint32_t index) { return __builtin_ia32_rdpmc(static_cast<int>(index)); }

  static uint64_t ReadClock() { return __builtin_ia32_rdtsc(); }
#elif defined(__aarch64__)
  static constexpr uint32_t kCycleCounter = 31;

  static bool CanRead(uint32_t index) { return index <= kCycleCounter; }

  // The register is part of the instruction, so each needs a case.
  static uint64_t ReadCounter(uint32_t index) {
    uint64_t value = 0;
#define PERF_NODE_COUNTER(n)                                  \
  case n:                                                     \
    asm volatile("mrs %0, pmevcntr" #n "_el0" : "=r"(value)); \
    break;
#define PERF_NODE_FIVE_COUNTERS(a, b, c, d, e) \
  PERF_NODE_COUNTER(a) PERF_NODE_COUNTER(b) PERF_NODE_COUNTER(c) PERF_NODE_COUNTER(d) PERF_NODE_COUNTER(e)
    switch (index) {
      PERF_NODE_FIVE_COUNTERS(0, 1, 2, 3, 4)
      PERF_NODE_FIVE_COUNTERS(5, 6, 7, 8, 9)
      PERF_NODE_FIVE_COUNTERS(10, 11, 12, 13, 14)
      PERF_NODE_FIVE_COUNTERS(15, 16, 17, 18, 19)
      PERF_NODE_FIVE_COUNTERS(20, 21, 22, 23, 24)
      PERF_NODE_FIVE_COUNTERS(25, 26, 27, 28, 29)
      PERF_NODE_COUNTER(30)
      default:
        asm volatile("mrs %0, pmccntr_el0" : "=r"(value));
    }
#undef PERF_NODE_FIVE_COUNTERS
#undef PERF_NODE_COUNTER
    return value;
  }

  static uint64_t ReadClock() {
    uint64_t ticks = 0;
    // Without the barrier the CPU may read the clock early, before the page that it is compared with.
    asm volatile("isb; mrs %0, cntvct_el0" : "=r"(ticks) : : "memory");
    return ticks;
  }
#else
  static bool CanRead(uint32_t /*index*/) { return false; }
  static uint64_t ReadCounter(uint32_t /*index*/) { return 0; }
  static uint64_t ReadClock() { return 0; }
#endif
};

}  // namespace perf_node
