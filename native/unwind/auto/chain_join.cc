#include "unwind/auto/chain_join.h"

#if PERF_NODE_HAS_LIBDW

namespace perf_node {
namespace {

// The chain holds no frame pointers, so this repeats the kernel's walk on the copy until it meets `fp`.
// Gives the index of the address that the kernel read from the record there.
std::optional<size_t> IndexOfRecord(const Machine& machine, const KernelChain& chain, StackMemory& memory,
                                    uint64_t fp) {
  const std::vector<uint64_t>& addresses = chain.addresses;
  size_t index = 1;
  for (uint64_t at = chain.registers.values[machine.fp]; at != fp; index++) {
    const uint8_t* record = memory.Find(at, 2 * kWordSize);
    if (record == nullptr) return std::nullopt;
    const uint64_t return_address = LoadWord(record + kWordSize) & machine.address_mask;
    // For a uprobe on a function's first instruction, newer kernels insert the caller, which the walk would skip.
    if (index == 1 && addresses.size() > 2 && addresses[1] != return_address) index++;
    if (index >= addresses.size() || addresses[index] != return_address) return std::nullopt;
    at = LoadWord(record);
  }
  return index;
}

}  // namespace

void JoinKernelChain(const Machine& machine, const KernelChain& chain, StackMemory& memory, Process& process,
                     Stack& stack) {
  if (!stack.registers.Has(machine.fp) || !chain.registers.Has(machine.fp)) return;
  const auto first = IndexOfRecord(machine, chain, memory, stack.registers.values[machine.fp]);
  const size_t size = chain.addresses.size();

  for (size_t index = first.value_or(size);; index++) {
    const Frame frame = stack.frames.back();
    const Code code = process.Find(frame.instruction()).value_or(Code{});
    const Rule rule = code.tables == nullptr ? Rule{} : code.tables->RuleAt(code.address);
    const bool chain_goes_on = index < size && process.Find(chain.addresses[index] - 1);
    if (rule.kind == Rule::Kind::kRoot || (rule.clears_frame_pointer && !chain_goes_on)) break;
    if (first && index >= size && !chain.full && rule.kind == Rule::Kind::kFramePointer && code.is_go()) break;
    if (!rule.keeps_frame_pointer && !frame.interrupted) {
      const uint64_t sp = chain.registers.values[machine.sp];
      if (const auto* callers = process.roots.Beyond(frame.pc, machine, chain.pid, sp, process)) {
        for (const uint64_t pc : *callers) stack.frames.push_back({pc, false});
        break;
      }
    }
    if (!chain_goes_on) {
      if (first && chain.full && index >= size) stack.end = StackEnd::kTooDeep;
      return;
    }
    stack.gap |= !rule.keeps_frame_pointer || (code.tables == nullptr && !code.anonymous);
    stack.frames.push_back({chain.addresses[index], false});
    stack.end = StackEnd::kCopyTooShort;
  }
  stack.end = StackEnd::kComplete;
}

}  // namespace perf_node

#endif
