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

// Uses the registers and stack copy of each sample soon after it is taken, and then drops them from the record. For
// `--call-graph auto` they become a whole callchain, which ends in N + 2 PERF_CONTEXT_USER entries, where N is its
// StackEnd. For JavaScript they are used to read names from the heap, which are written before the sample.
//
// For `--call-graph auto` they become a whole callchain, which ends in a run of PERF_CONTEXT_USER entries, two longer
// than the number of its StackEnd. For JavaScript they lead to names in the heap, which go before the sample.
class SampleRewriter : public RecordTransformer {
 public:
  struct Settings {
    // The kernel's limit on a chain, for events that set none of their own.
    size_t kernel_depth;
    // The clock of the samples. Heaps are read only if it is set.
    std::optional<clockid_t> heap_clock;
    // Keep the addresses in the copies of the interpreter's entry, by which stock perf names interpreted functions.
    bool keep_interpreter_copies;
    // Old records are dropped, so names must be repeated now and then.
    bool flight_recorder;
    // Where the listeners of a command look for the reader's status. Empty if they are to name all code themselves.
    std::string log_folder;
  };

  SampleRewriter(const Machine& machine, std::vector<RecordedEvent> events, const Settings& settings);

  void Observe(const uint8_t* records, size_t size) override;
  void Transform(const RecordSpans& first, const RecordSpans& second, bool flush, Bytes& out) override;
  void EndFile() override;
  [[nodiscard]] bool in_a_hurry() const override { return readers_.has_value(); }

  // Any thread may call these two. CountOf gives the number of stacks with this StackEnd.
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

  // Records that wait for the next round, because another ring may still deliver older ones.
  Bytes held_;
  uint64_t latest_time_ = 0;

  // Scratch space, reused to avoid allocation.
  Bytes spare_;
  std::vector<Queued> queue_;
  std::vector<uint64_t> callchain_;
  KernelChain kernel_chain_;
  StackMemory memory_;
  Stack stack_;
};

}  // namespace perf_node

#endif
