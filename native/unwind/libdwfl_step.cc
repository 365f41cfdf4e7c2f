#include "unwind/libdwfl_step.h"

#if PERF_NODE_HAS_LIBDW

namespace perf_node {
namespace {

constexpr pid_t kOnlyThread = 1;

}  // namespace

Registers RegistersOf(const Machine& machine, Dwfl_Frame* frame) {
  Registers registers;
  Dwarf_Word value = 0;
  for (unsigned number = 0; number < machine.pc; number++) {
    if (DwFrames().dwfl_frame_reg(frame, number, &value) == 0) registers.Set(number, value);
  }
  if (DwFrames().dwfl_frame_pc(frame, &value, nullptr)) registers.Set(machine.pc, value);
  return registers;
}

bool SetInitialRegisters(const Machine& machine, Dwfl_Thread* thread, const Registers& registers) {
  for (unsigned number = 0; number <= machine.pc; number++) {
    const Dwarf_Word value = registers.values[number];
    if (registers.Has(number)) DwFrames().dwfl_thread_state_registers(thread, static_cast<int>(number), 1, &value);
  }
  DwFrames().dwfl_thread_state_register_pc(thread, registers.values[machine.pc]);
  return registers.Has(machine.pc);
}

bool LibdwflStep::Attach(Dwfl* dwfl, Elf* elf) {
  static constexpr Dwfl_Thread_Callbacks kCallbacks = {
      [](Dwfl* /*dwfl*/, void* /*self*/, void** /*thread*/) -> pid_t { return 0; },
      [](Dwfl* /*dwfl*/, pid_t /*tid*/, void* self, void** thread) {
        *thread = self;
        return true;
      },
      ReadWord,
      SetRegisters,
      nullptr,
      nullptr,
  };
  dwfl_ = dwfl;
  return DwFrames().dwfl_attach_state(dwfl, elf, kOnlyThread, &kCallbacks, this);
}

std::optional<Registers> LibdwflStep::Caller(uint64_t address, const Registers& registers, StackMemory& memory) {
  callee_ = registers;
  callee_.Set(machine_.pc, address);
  memory_ = &memory;
  at_callee_ = true;
  caller_.reset();
  DwFrames().dwfl_getthread_frames(dwfl_, kOnlyThread, Visit, this);
  return caller_;
}

bool LibdwflStep::SetRegisters(Dwfl_Thread* thread, void* self) {
  const auto& step = *static_cast<LibdwflStep*>(self);
  return SetInitialRegisters(step.machine_, thread, step.callee_);
}

bool LibdwflStep::ReadWord(Dwfl* /*dwfl*/, Dwarf_Addr address, Dwarf_Word* result, void* self) {
  const auto word = static_cast<LibdwflStep*>(self)->memory_->Word(address);
  *result = word.value_or(0);
  return word.has_value();
}

int LibdwflStep::Visit(Dwfl_Frame* frame, void* self) {
  auto& step = *static_cast<LibdwflStep*>(self);
  if (step.at_callee_) {
    step.at_callee_ = false;
    return DWARF_CB_OK;
  }
  step.caller_ = RegistersOf(step.machine_, frame);
  return DWARF_CB_ABORT;
}

}  // namespace perf_node

#endif
