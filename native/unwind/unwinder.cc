#include "unwind/unwinder.h"

#if PERF_NODE_HAS_LIBDW

namespace perf_node {
namespace {

// The instructions of JIT code are not available. V8 aligns each function and builds its frame first thing, so when the
// pc is this close after an aligned address, a return address on top of the stack is seldom stale.
constexpr uint64_t kJitAlignment = 64;
constexpr uint64_t kJitPrologueSize = 16;

}  // namespace

void Unwinder::Unwind(const Registers& first, StackMemory& memory, CodeMap& map, Stack& stack, bool interrupted) const {
  static constexpr Rule kNoTable;
  stack.frames.clear();
  stack.gap = false;
  stack.registers = first;
  stack.end = StackEnd::kNoRegisters;
  if (!first.Has(machine_.pc) || !first.Has(machine_.sp)) return;

  Frame frame{first.values[machine_.pc], interrupted};
  std::optional<Code> code = map.Find(frame.instruction());
  Registers registers = first;
  for (;;) {
    frame.fp = registers.Has(machine_.fp) ? registers.values[machine_.fp] : 0;
    stack.frames.push_back(frame);
    const Rule& rule = code && code->tables != nullptr ? code->tables->RuleAt(code->address) : kNoTable;
    const bool chain_ends = registers.Has(machine_.fp) && registers.values[machine_.fp] == 0;
    stack.end = StackEnd::kComplete;
    // C code that is linked into a Go program has tables, and may use the register for anything.
    const bool in_go = rule.kind == Rule::Kind::kFramePointer && code && code->is_go();
    if (rule.kind == Rule::Kind::kRoot || ((rule.clears_frame_pointer || in_go) && chain_ends)) return;
    stack.end = StackEnd::kTooDeep;
    if (stack.frames.size() >= most_frames_) return;

    memory.ForgetMiss();
    RecoverStackPointer(rule, registers);
    const bool frameless =
        frame.interrupted && rule.kind == Rule::Kind::kFramePointer && StepFromFrameless(code, registers, memory, map);
    const auto step = [&] { return Step(code, rule, registers, memory); };
    if (!frameless && !step() && !(RestoreRedZone(registers, memory, map) && step())) {
      stack.end = memory.RanOut() ? StackEnd::kCopyTooShort : StackEnd::kNoUnwindInfo;
      return;
    }
    // A file that we cannot read may not keep frame pointers, so frames may be missing.
    stack.gap |= code && code->tables == nullptr && !code->anonymous;

    const Frame callee = frame;
    frame = {registers.values[machine_.pc] & machine_.address_mask, rule.signal_frame};
    if (frame.pc == 0 && !frame.interrupted) {
      // Some runtimes mark the root with a null return address. Trust that only if an unwind table gave it.
      stack.end = rule.kind == Rule::Kind::kFramePointer ? StackEnd::kNoUnwindInfo : StackEnd::kComplete;
      return;
    }
    stack.end = StackEnd::kNoUnwindInfo;
    if (!frame.interrupted && registers.Has(machine_.sp) && stack.registers.Has(machine_.sp)) {
      // Only a function that has called nothing can share its caller's stack pointer.
      const uint64_t least = stack.registers.values[machine_.sp] + (callee.interrupted ? 0 : 1);
      if (registers.values[machine_.sp] < least) return;
    }
    code = map.Find(frame.instruction());
    if (!code && !frame.interrupted) return;
    stack.registers = registers;
  }
}

bool Unwinder::Step(const std::optional<Code>& code, const Rule& rule, Registers& registers,
                    StackMemory& memory) const {
  if (!code || rule.kind == Rule::Kind::kFramePointer) return StepByFramePointer(registers, memory);
  if (rule.kind == Rule::Kind::kSigreturn) return StepOverSignal(registers, memory);
  if (rule.kind == Rule::Kind::kOffsets && cached_) return StepByOffsets(rule, registers, memory);
  return StepByLibdwfl(*code, rule, registers, memory);
}

// OpenSSL's SHA code keeps a pointer to its return address just below the stack pointer, where the kernel's copy does
// not reach. The same pointer is also in its frame, as the first word there that points up at an address of code.
bool Unwinder::RestoreRedZone(const Registers& registers, StackMemory& memory, CodeMap& map) const {
  constexpr uint64_t kLargestFrame = 4096;
  const uint64_t sp = registers.values[machine_.sp];
  if (machine_.HasLinkRegister() || memory.missed() != sp - kWordSize) return false;
  for (uint64_t slot = sp; slot < sp + kLargestFrame; slot += kWordSize) {
    const uint8_t* bytes = memory.Find(slot, kWordSize);
    if (bytes == nullptr) return false;
    const uint64_t pointer = LoadWord(bytes);
    if (pointer <= slot || pointer - slot > kLargestFrame) continue;
    const auto return_address = memory.Word(pointer);
    if (!return_address || !map.Find(*return_address - 1)) continue;
    memory.Add({sp - kWordSize, bytes, kWordSize, false});
    return true;
  }
  return false;
}

// A slot that cannot be read leaves its register as it is. Tables go on naming a slot after the epilogue has
// popped it, and then it lies below the stack pointer, outside the copy.
bool Unwinder::StepByOffsets(const Rule& rule, Registers& registers, StackMemory& memory) const {
  if (!registers.Has(rule.cfa_register)) return false;
  const uint64_t cfa = registers.values[rule.cfa_register] + rule.cfa_offset;

  std::optional<uint64_t> return_address;
  if (const Rule::Slot* slot = rule.SlotOf(machine_.return_address)) {
    return_address = memory.Word(cfa + slot->offset);
  } else if (machine_.HasLinkRegister() && registers.Has(machine_.return_address)) {
    return_address = registers.values[machine_.return_address];
  }
  if (!return_address) return false;

  for (unsigned i = 0; i < rule.slot_count; i++) {
    if (const auto word = memory.Word(cfa + rule.slots[i].offset)) registers.Set(rule.slots[i].number, *word);
  }
  registers.known &= machine_.callee_saved;
  registers.Set(machine_.sp, cfa);
  registers.Set(machine_.pc, *return_address);
  return true;
}

bool Unwinder::StepByLibdwfl(const Code& code, const Rule& rule, Registers& registers, StackMemory& memory) const {
  const std::optional<Registers> caller = code.tables->CallerByLibdwfl(code.address, registers, memory);
  if (!caller || !caller->Has(machine_.pc)) return false;
  // As in StepByOffsets, a register unknown to libdwfl keeps its value. Version 0.188 also forgets an unsaved rbx.
  registers.known &= machine_.callee_saved;
  for (unsigned number = 0; number <= machine_.pc; number++) {
    const bool survives_call =
        (machine_.callee_saved >> number & 1) != 0 || number >= machine_.pc || number == machine_.sp;
    if (caller->Has(number) && (survives_call || rule.signal_frame)) registers.Set(number, caller->values[number]);
  }
  return true;
}

bool Unwinder::StepByFramePointer(Registers& registers, StackMemory& memory) const {
  const uint64_t fp = registers.values[machine_.fp];
  if (!registers.Has(machine_.fp) || fp % kWordSize != 0) return false;
  if (registers.Has(machine_.sp) && fp < registers.values[machine_.sp]) return false;
  const uint8_t* record = memory.Find(fp, 2 * kWordSize);
  if (record == nullptr || LoadWord(record) == fp) return false;

  registers.known = 0;
  registers.Set(machine_.fp, LoadWord(record));
  registers.Set(machine_.pc, LoadWord(record + kWordSize));
  // Where a call pushes the return address, the record is the top of its frame. On arm64 it may be anywhere in it.
  if (!machine_.HasLinkRegister()) registers.Set(machine_.sp, fp + 2 * kWordSize);
  return true;
}

// After a step by frame pointer on arm64, the table tells where in the frame the record is, and so where it starts.
void Unwinder::RecoverStackPointer(const Rule& rule, Registers& registers) const {
  if (registers.Has(machine_.sp) || !registers.Has(machine_.fp)) return;
  const uint64_t fp = registers.values[machine_.fp];
  const Rule::Slot* record = rule.SlotOf(machine_.fp);
  if (record != nullptr && rule.cfa_register == machine_.sp) {
    registers.Set(machine_.sp, fp - record->offset - rule.cfa_offset);
  }
}

bool Unwinder::StepOverSignal(Registers& registers, StackMemory& memory) const {
  if (!registers.Has(machine_.sp)) return false;
  const uint8_t* context = memory.Find(registers.values[machine_.sp] + machine_.sigcontext_offset,
                                       machine_.sigcontext_order.size() * kWordSize);
  if (context == nullptr) return false;
  registers = LoadRegisters(machine_.sigcontext_order, context);
  return true;
}

// Code without a table may have been stopped while the frame pointer is still its caller's. Following that would
// skip the caller.
bool Unwinder::StepFromFrameless(const std::optional<Code>& code, Registers& registers, StackMemory& memory,
                                 CodeMap& map) const {
  uint64_t sp = registers.values[machine_.sp];
  // If no code is mapped at the pc, a call went through a bad pointer, and nothing has been pushed since.
  std::optional<uint32_t> depth = 0;
  if (code) depth = code->tables == nullptr ? std::nullopt : code->tables->FramelessDepthAt(code->address);

  std::optional<uint64_t> return_address;
  if (machine_.HasLinkRegister()) {
    if (depth && registers.Has(machine_.return_address)) return_address = registers.values[machine_.return_address];
  } else {
    if (!depth && registers.Has(machine_.fp) && memory.Word(sp) == registers.values[machine_.fp]) {
      depth = kWordSize;  // Just after `push %rbp`.
    } else if (!depth && code->anonymous && registers.values[machine_.pc] % kJitAlignment < kJitPrologueSize) {
      depth = 0;
    }
    // If the frame pointer points just below the return address, the frame was just built or is about to be left.
    if (depth && registers.Has(machine_.fp) && sp + *depth == registers.values[machine_.fp] + kWordSize) return false;
    if (depth) return_address = memory.Word(sp + *depth);
    sp += depth.value_or(0) + kWordSize;
  }
  if (!return_address || !map.Find((*return_address & machine_.address_mask) - 1)) return false;
  registers.known &= machine_.callee_saved;
  registers.Set(machine_.sp, sp);
  registers.Set(machine_.pc, *return_address);
  return true;
}

}  // namespace perf_node

#endif
