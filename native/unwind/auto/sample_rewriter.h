#pragma once

#include "unwind/auto/auto_call_graph.h"

#if PERF_NODE_HAS_LIBDW

#include <array>
#include <atomic>
#include <optional>
#include <string>
#include <vector>

#include "ring/transformer.h"
#include "unwind/auto/sample_layout.h"
#include "v8/reader/heap_readers.h"

namespace perf_node {

// Makes use of the registers and the stack copy of each sample while they are fresh, and then leaves them out.
//
// For `--call-graph auto` they become a whole callchain, which ends in a run of PERF_CONTEXT_USER entries, two longer
// than the number of its StackEnd. For JavaScript they lead to names in the heap, which go before the sample.
class SampleRewriter : public RecordTransformer {
 public:
  struct Settings {
    // The kernel's limit on a chain, for events that set none of their own.
    size_t kernel_depth;
    // With the clock of the samples, heaps are read.
    std::optional<clockid_t> heap_clock;
    // Stock perf is to find each interpreted function by its own copy of the interpreter's entry.
    bool keep_interpreter_copies;
    // Old records are dropped, so names must be given again now and then.
    bool flight_recorder;
    // Where the listeners of a command look for the reader's status. Empty if they are to name all code themselves.
    std::string log_folder;
  };

  SampleRewriter(const Machine& machine, std::vector<RecordedEvent> events, const Settings& settings);

  void Observe(const uint8_t* records, size_t size) override;
  void Transform(const RecordSpans& first, const RecordSpans& second, bool flush, Bytes& out) override;
  void EndFile() override;
  [[nodiscard]] bool in_a_hurry() const override { return readers_.has_value(); }

  // Any thread may ask these. The first is how many stacks have ended so.
  [[nodiscard]] uint64_t CountOf(size_t end) const { return counts_.at(end).load(std::memory_order_relaxed); }
  [[nodiscard]] const std::optional<v8::HeapReaders>& readers() const { return readers_; }

 private:
  struct Queued {
    uint64_t time;
    RecordView record;
    const RecordedEvent* event;
  };

  void Enqueue(RecordSpan records);
  void Emit(const Queued& queued, Bytes& out);
  void RebuildCallchain(const Queued& sample, const SampleParts& parts, Bytes& out);
  size_t SplitCallchain(const Queued& sample, const SampleParts& parts);

  const Machine& machine_;
  EventTable events_;
  Settings settings_;
  Processes processes_;
  std::optional<v8::HeapReaders> readers_;
  int64_t told_again_at_ = 0;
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
