#include "unwind/auto/stack_roots.h"

#if PERF_NODE_HAS_LIBDW

#include <sys/uio.h>

#include <algorithm>

namespace perf_node {
namespace {

// __libc_start_call_main, __libc_start_main and _start.
constexpr size_t kMostStartFrames = 3;
constexpr size_t kMostRoots = 256;
constexpr unsigned kMostSearches = 16;
constexpr size_t kSearchedBytes = 8 << 20;
constexpr size_t kChunkSize = 64 << 10;
// More than the start-up frames take up, so that they always fit in one chunk.
constexpr size_t kChunkOverlap = 4 << 10;

}  // namespace

void StackRoots::Learn(const Stack& stack, CodeMap& code) {
  const std::vector<Frame>& frames = stack.frames;
  if (frames.size() < 2 || callers_.size() >= kMostRoots) return;
  const auto file_of = [&](const Frame& frame) { return code.Find(frame.instruction()).value_or(Code{}).tables; };
  const UnwindTables* library = file_of(frames[frames.size() - 2]);
  for (size_t count = 2; count <= std::min(kMostStartFrames, frames.size()); count++) {
    const auto first = frames.end() - static_cast<ptrdiff_t>(count);
    if (first->interrupted || file_of(*first) != library) return;
    std::vector<uint64_t>& callers = callers_[first->pc];
    callers.clear();
    for (auto frame = first + 1; frame != frames.end(); ++frame) callers.push_back(frame->pc);
  }
}

const std::vector<uint64_t>* StackRoots::Beyond(uint64_t return_address, const Machine& machine, uint32_t pid,
                                                uint64_t stack_address, CodeMap& code) {
  if (callers_.count(return_address) == 0 && searches_ < kMostSearches && !machine.HasLinkRegister()) {
    searches_++;
    callers_[return_address] = {};
    Search(return_address, machine, pid, stack_address, code);
  }
  const auto found = callers_.find(return_address);
  return found == callers_.end() || found->second.empty() ? nullptr : &found->second;
}

// The process runs during the search. That is harmless: a match counts only if it unwinds straight to the root.
void StackRoots::Search(uint64_t return_address, const Machine& machine, uint32_t pid, uint64_t from, CodeMap& code) {
  std::vector<uint8_t> chunk(kChunkSize + kChunkOverlap);
  StackMemory memory;
  Stack stack;
  from -= from % kWordSize;
  for (uint64_t address = from; address - from < kSearchedBytes; address += kChunkSize) {
    const iovec local{chunk.data(), chunk.size()};
    const iovec remote{reinterpret_cast<void*>(address), chunk.size()};
    const size_t size = std::max<ssize_t>(process_vm_readv(static_cast<pid_t>(pid), &local, 1, &remote, 1, 0), 0);
    memory.Reset({address, chunk.data(), size, false});
    for (size_t at = 0; at + kWordSize <= std::min(size, kChunkSize); at += kWordSize) {
      if (LoadWord(&chunk[at]) != return_address) continue;
      Registers registers;
      registers.Set(machine.pc, return_address);
      registers.Set(machine.sp, address + at + kWordSize);
      Unwinder(machine, kMostStartFrames).Unwind(registers, memory, code, stack, false);
      if (stack.verdict() == StackEnd::kComplete) return Learn(stack, code);
    }
    if (size < kChunkSize) return;
  }
}

}  // namespace perf_node

#endif
