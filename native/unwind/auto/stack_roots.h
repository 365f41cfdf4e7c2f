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
  // Remembers the outermost frames of a complete stack.
  void Learn(const Stack& stack, CodeMap& code);

  // The callers of the function that holds `return_address`, up to the root. Null unless that function is start-up
  // code. If no sample has shown them yet, they are searched for in the live process, above `stack_address`.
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
