#pragma once

#include <cstdint>

namespace perf_node {

struct Frame {
  uint64_t pc;
  // The thread was stopped or interrupted at `pc`. Otherwise `pc` is a return address, just after the call.
  bool interrupted;
  // The frame pointer register while it ran, or 0 if that is unknown. Code without a frame shares its caller's.
  uint64_t fp = 0;

  [[nodiscard]] uint64_t instruction() const { return interrupted ? pc : pc - 1; }
};

}  // namespace perf_node
