#pragma once

#include "unwind/auto/chain_join.h"

#if PERF_NODE_HAS_LIBDW

namespace perf_node {

// `--call-graph auto`: unwinds the copy of a stack, and goes on along the kernel's chain where the copy ends.
// `filled` says that the copy took up all the room that it had.
void UnwindAndJoin(const Machine& machine, const KernelChain& chain, StackMemory& memory, bool filled, Process& process,
                   size_t most_frames, Stack& stack);

// The frames of the kernel's chain as they are, with the frame pointers that the copy shows them to have.
void FollowKernelChain(const Machine& machine, const KernelChain& chain, StackMemory& memory, Stack& stack);

}  // namespace perf_node

#endif
