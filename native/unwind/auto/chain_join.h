#pragma once

#include "unwind/auto/processes.h"

#if PERF_NODE_HAS_LIBDW

#include <vector>

namespace perf_node {

// The user part of the callchain that the kernel made by following frame pointers.
struct KernelChain {
  // The pc, then one return address for each frame record.
  std::vector<uint64_t> addresses;
  // The registers that it started from.
  Registers registers;
  // The chain was cut off at the limit on depth.
  bool full = false;
  uint32_t pid = 0;
};

// Extends `stack`, whose unwinding ran off the stack copy, with the rest of the kernel's chain. It stays as it is
// where the kernel followed a register that held no frame pointer.
void JoinKernelChain(const Machine& machine, const KernelChain& chain, StackMemory& memory, Process& process,
                     Stack& stack);

}  // namespace perf_node

#endif
