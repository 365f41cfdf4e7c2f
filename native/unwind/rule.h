#pragma once

#include <array>
#include <cstdint>

namespace perf_node {

// How to get from the frame at one address to its caller's.
struct Rule {
  enum class Kind : uint8_t {
    kFramePointer,  // No table covers the address.
    kOffsets,       // The fields below say it all.
    kLibdwfl,       // The table needs expressions, or other registers.
    kSigreturn,     // No table, but the code returns from a signal handler.
    kRoot,          // There is no caller.
  };
  struct Slot {
    uint8_t number;
    int32_t offset;  // From the canonical frame address (CFA), which is the caller's stack pointer.
  };

  Kind kind = Kind::kFramePointer;
  // The "caller" was interrupted, so its address is not a return address.
  bool signal_frame = false;
  // The frame pointer points at this frame's own record, so that a walk of frame pointers finds its caller.
  bool keeps_frame_pointer = true;
  // No table, and the code has just cleared the frame pointer, as a thread's first function does.
  bool clears_frame_pointer = false;
  uint8_t cfa_register = 0;
  uint8_t slot_count = 0;
  int32_t cfa_offset = 0;
  std::array<Slot, 12> slots{};

  [[nodiscard]] const Slot* SlotOf(unsigned number) const {
    for (unsigned i = 0; i < slot_count; i++) {
      if (slots[i].number == number) return &slots[i];
    }
    return nullptr;
  }
};

}  // namespace perf_node
