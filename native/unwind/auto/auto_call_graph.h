#pragma once

#include "unwind/auto/chain_join.h"

#if PERF_NODE_HAS_LIBDW

#include <array>
#include <atomic>
#include <vector>

#include "ring/transformer.h"
#include "unwind/auto/sample_layout.h"

namespace perf_node {

// `--call-graph auto`: replaces the registers and stack copy of each sample with a whole callchain.
// The chain ends in a run of PERF_CONTEXT_USER entries, two longer than the number of its StackEnd.
class AutoCallGraph : public RecordTransformer {
 public:
  // `kernel_depth` is the kernel's limit on a chain, for events that set none of their own.
  AutoCallGraph(const Machine& machine, std::vector<RecordedEvent> events, size_t kernel_depth)
      : machine_(machine), events_(std::move(events)), kernel_depth_(kernel_depth), processes_(machine) {}

  void Observe(const uint8_t* records, size_t size) override;
  void Transform(const RecordSpans& first, const RecordSpans& second, bool flush, Bytes& out) override;

  // How many stacks have ended so. Any thread may ask.
  [[nodiscard]] uint64_t CountOf(size_t end) const { return counts_.at(end).load(std::memory_order_relaxed); }

 private:
  struct Queued {
    uint64_t time;
    RecordView record;
    const RecordedEvent* event;
  };

  void Enqueue(RecordSpan records);
  void Emit(const Queued& queued, Bytes& out);
  void RebuildCallchain(const RecordView& sample, const SampleParts& parts, const perf_event_attr& attr);

  const Machine& machine_;
  EventTable events_;
  size_t kernel_depth_;
  Processes processes_;
  std::array<std::atomic<uint64_t>, kStackEndCount> counts_{};

  // Another ring may still deliver something older than these.
  Bytes held_;
  uint64_t latest_time_ = 0;

  // Kept for their capacity.
  Bytes spare_;
  std::vector<Queued> queue_;
  std::vector<uint64_t> callchain_;
  KernelChain kernel_chain_;
  StackMemory memory_;
  Stack stack_;
};

}  // namespace perf_node

#endif
