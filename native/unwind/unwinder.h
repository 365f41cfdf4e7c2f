#pragma once

#include "unwind/unwind_tables.h"

#if PERF_NODE_HAS_LIBDW

#include <cstdint>
#include <optional>
#include <vector>

#include "unwind/frame.h"
#include "unwind/machine.h"
#include "unwind/stack_memory.h"

namespace perf_node {

// Why a stack ends where it does. Recordings hold these numbers; src/stacks/stack-end.ts explains them.
enum class StackEnd : uint8_t { kComplete, kCopyTooShort, kNoUnwindInfo, kTooDeep, kGap, kNoRegisters, kNotCopied };
inline constexpr size_t kStackEndCount = 7;

// What is mapped at an address of code.
struct Code {
  // Null for JIT code, and for a file that cannot be read.
  UnwindTables* tables;
  // The address as the file has it.
  uint64_t address;
  bool anonymous;

  [[nodiscard]] bool is_go() const { return tables != nullptr && tables->is_go(); }
};

// The code of one process at one time.
class CodeMap {
 public:
  virtual ~CodeMap() = default;
  virtual std::optional<Code> Find(uint64_t address) = 0;
};

struct Stack {
  // The innermost first.
  std::vector<Frame> frames;
  StackEnd end = StackEnd::kComplete;
  // Frames may be missing between those that were found.
  bool gap = false;
  // The registers of the last frame.
  Registers registers;

  [[nodiscard]] StackEnd verdict() const { return end == StackEnd::kComplete && gap ? StackEnd::kGap : end; }
};

// Walks a stack by the unwind tables of its code, and by frame pointers through code that has none.
class Unwinder {
 public:
  // With `cached` false, libdwfl does every step that a table describes. The cached rules are tested against that.
  Unwinder(const Machine& machine, size_t most_frames, bool cached = true)
      : machine_(machine), most_frames_(most_frames), cached_(cached) {}

  // `interrupted` applies to the first frame. See Frame::interrupted.
  void Unwind(const Registers& registers, StackMemory& memory, CodeMap& code, Stack& stack,
              bool interrupted = true) const;

 private:
  bool Step(const std::optional<Code>& code, const Rule& rule, Registers& registers, StackMemory& memory) const;
  bool StepByOffsets(const Rule& rule, Registers& registers, StackMemory& memory) const;
  bool StepByLibdwfl(const Code& code, const Rule& rule, Registers& registers, StackMemory& memory) const;
  bool StepByFramePointer(Registers& registers, StackMemory& memory) const;
  bool StepOverSignal(Registers& registers, StackMemory& memory) const;
  bool StepFromFrameless(const std::optional<Code>& code, Registers& registers, StackMemory& memory,
                         CodeMap& map) const;
  bool RestoreRedZone(const Registers& registers, StackMemory& memory, CodeMap& map) const;
  void RecoverStackPointer(const Rule& rule, Registers& registers) const;

  const Machine& machine_;
  size_t most_frames_;
  bool cached_;
};

}  // namespace perf_node

#endif
