#pragma once

#include "unwind/auto/chain_join.h"

#if PERF_NODE_HAS_LIBDW

namespace perf_node {

// `--call-graph auto`: unwinds the copy of a stack, and continues with the kernel's chain where the copy ends. `filled`
// says that the copy reached its size limit.
void UnwindAndJoin(const Machine& machine, const KernelChain& chain, StackMemory& memory, bool filled, Process& process,
                   size_t most_frames, Stack& stack);

// Takes the kernel's chain unchanged, and finds each frame's frame pointer in the stack copy.
void FollowKernelChain(const Machine& machine, const KernelChain& chain, StackMemory& memory, Stack& stack);

}  // namespace perf_node

#endif
