#pragma once

#include "unwind/libdw_frames.h"

#if PERF_NODE_HAS_LIBDW

#include <optional>

#include "unwind/machine.h"
#include "unwind/stack_memory.h"

namespace perf_node {

// The registers that libdwfl knows in a frame.
Registers RegistersOf(const Machine& machine, Dwfl_Frame* frame);

// For a `set_initial_registers` callback. False if the pc is not known.
bool SetInitialRegisters(const Machine& machine, Dwfl_Thread* thread, const Registers& registers);

// Unwinds one frame at a time with libdwfl, by presenting that frame as the top of a thread.
// Going frame by frame lets one Dwfl for each binary serve every process that maps it.
class LibdwflStep {
 public:
  explicit LibdwflStep(const Machine& machine) : machine_(machine) {}
  LibdwflStep(const LibdwflStep&) = delete;
  LibdwflStep& operator=(const LibdwflStep&) = delete;

  bool Attach(Dwfl* dwfl, Elf* elf);

  // `address` stands for the frame's pc, and is where the Dwfl has its code.
  std::optional<Registers> Caller(uint64_t address, const Registers& registers, StackMemory& memory);

 private:
  static bool SetRegisters(Dwfl_Thread* thread, void* self);
  static bool ReadWord(Dwfl* dwfl, Dwarf_Addr address, Dwarf_Word* result, void* self);
  static int Visit(Dwfl_Frame* frame, void* self);

  const Machine& machine_;
  Dwfl* dwfl_ = nullptr;

  // The state of the step that is under way.
  Registers callee_;
  StackMemory* memory_ = nullptr;
  bool at_callee_ = false;
  std::optional<Registers> caller_;
};

}  // namespace perf_node

#endif
