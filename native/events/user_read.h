#pragma once

#include <linux/perf_event.h>

#include <atomic>
#include <cstdint>
#include <optional>

namespace perf_node {

struct UserReading {
  uint64_t count;
  uint64_t enabled;
  uint64_t running;
  // False where the kernel shares no clock: the times are then those of its last update.
  bool times_are_current;
};

// Reads a counter of the calling thread with no system call, by the protocol in <linux/perf_event.h>. Returns nothing
// if that is not possible right now, for example while the event is off the PMU.
//
// `Cpu` supplies CanRead(index), ReadCounter(index) and ReadClock().
template <typename Cpu>
std::optional<UserReading> ReadInUserSpace(const volatile perf_event_mmap_page& page, Cpu& cpu) {
  constexpr unsigned kWordBits = 64;
  for (;;) {
    // The kernel changes the page only while it interrupts this very thread, so ordering the compiler is enough.
    const uint32_t sequence = page.lock;
    std::atomic_signal_fence(std::memory_order_seq_cst);

    const uint32_t index = page.index;
    const unsigned width = page.pmc_width;
    if (page.cap_user_rdpmc == 0 || index == 0 || width == 0 || width > kWordBits || !cpu.CanRead(index - 1)) {
      return std::nullopt;
    }
    // Sign-extend the register. It counts up from a negative value, and `offset` assumes all 64 bits.
    const unsigned spare = kWordBits - width;
    const int64_t counter = static_cast<int64_t>(cpu.ReadCounter(index - 1) << spare) >> spare;
    UserReading reading{static_cast<uint64_t>(page.offset) + static_cast<uint64_t>(counter), page.time_enabled,
                        page.time_running, page.cap_user_time != 0};

    if (reading.times_are_current) {
      uint64_t ticks = cpu.ReadClock();
      if (page.cap_user_time_short != 0) ticks = page.time_cycles + ((ticks - page.time_cycles) & page.time_mask);
      const unsigned shift = page.time_shift % kWordBits;
      const uint64_t whole = ticks >> shift;
      const uint64_t fraction = ticks - (whole << shift);
      const uint64_t since_update = page.time_offset + whole * page.time_mult + ((fraction * page.time_mult) >> shift);
      reading.enabled += since_update;
      reading.running += since_update;
    }

    std::atomic_signal_fence(std::memory_order_seq_cst);
    if (page.lock == sequence) return reading;
  }
}

}  // namespace perf_node
