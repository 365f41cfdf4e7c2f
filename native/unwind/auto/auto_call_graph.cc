#include "unwind/auto/auto_call_graph.h"

#if PERF_NODE_HAS_LIBDW

namespace perf_node {

void UnwindAndJoin(const Machine& machine, const KernelChain& chain, StackMemory& memory, bool filled, Process& process,
                   size_t most_frames, Stack& stack) {
  Unwinder(machine, most_frames).Unwind(chain.registers, memory, process, stack);
  if (stack.verdict() == StackEnd::kComplete) {
    process.roots.Learn(stack, process);
  } else if (stack.end == StackEnd::kCopyTooShort || stack.end == StackEnd::kNoUnwindInfo) {
    // The copy also stops at a page that the thread has not touched yet, which the kernel's walk steps over.
    JoinKernelChain(machine, chain, memory, process, stack);
  }
  if (stack.end == StackEnd::kCopyTooShort && !filled) stack.end = StackEnd::kNotCopied;
}

void FollowKernelChain(const Machine& machine, const KernelChain& chain, StackMemory& memory, Stack& stack) {
  stack.frames.clear();
  uint64_t fp = chain.registers.values[machine.fp];
  for (const uint64_t address : chain.addresses) {
    if (!stack.frames.empty()) {
      const uint8_t* record = memory.Find(fp, 2 * kWordSize);
      fp = record != nullptr && (LoadWord(record + kWordSize) & machine.address_mask) == address ? LoadWord(record) : 0;
    }
    stack.frames.push_back({address, stack.frames.empty(), fp});
  }
}

}  // namespace perf_node

#endif
