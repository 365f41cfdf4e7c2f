#pragma once

#include "unwind/unwinder.h"

#if PERF_NODE_HAS_LIBDW

#include <unordered_map>
#include <vector>

namespace perf_node {

// Where the C library has no frame pointers, their chain ends just short of the root, in the function that called
// main() or the thread's function. The frames beyond that never change, so they are remembered for each process.
class StackRoots {
 public:
  // `stack` is complete.
  void Learn(const Stack& stack, CodeMap& code);

  // The callers of the function that `return_address` is in, up to the root; null unless that is start code.
  // Until a sample has shown them, they are looked for in the live process, above `stack_address`.
  const std::vector<uint64_t>* Beyond(uint64_t return_address, const Machine& machine, uint32_t pid,
                                      uint64_t stack_address, CodeMap& code);

 private:
  void Search(uint64_t return_address, const Machine& machine, uint32_t pid, uint64_t from, CodeMap& code);

  // Empty for an address that was searched for in vain.
  std::unordered_map<uint64_t, std::vector<uint64_t>> callers_;
  unsigned searches_ = 0;
};

}  // namespace perf_node

#endif
