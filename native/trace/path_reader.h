#pragma once

#include <array>
#include <memory>
#include <set>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <vector>

#include "ring/transformer.h"
#include "trace/path_copies.h"
#include "unwind/auto/sample_layout.h"

namespace perf_node {

// Finds the paths that system calls were given, and writes each as a note ahead of its sample. src/trace/notes.ts has
// the format.
//
// A sample holds only the address of a path, and the program reuses that memory as soon as the call returns. So a path
// is taken from the sample's own copy of the stack. Failing that, it comes from a BPF program's copy, or from the
// process while the call seems to be under way. The note then says when the path was read, and
// src/trace/call-arguments.ts keeps the path only if the call had not returned by then.
class PathReader : public RecordTransformer {
 public:
  static constexpr size_t kArguments = 6;
  // An element of `calls` has one bit for each argument that is a path, and then this one.
  static constexpr uint8_t kOpensFile = 1 << kArguments;

  struct Settings {
    // Indexed by the number of the system call.
    std::vector<uint8_t> calls;
    // The ids of the raw_syscalls events. Every entry is written with the first id, as perf reads only one such event.
    std::vector<uint64_t> entry_ids;
    std::vector<uint64_t> exit_ids;
    // Null without BPF.
    std::unique_ptr<PathCopies> copies;
  };

  // `inner` gets the rounds next. It may be null.
  PathReader(std::vector<RecordedEvent> events, Settings settings, std::shared_ptr<RecordTransformer> inner);

  void Observe(const uint8_t* records, size_t size) override;
  void Transform(const RecordSpans& first, const RecordSpans& second, bool flush, Bytes& out) override;
  void EndFile() override;
  [[nodiscard]] bool in_a_hurry() const override { return true; }

 private:
  // A thread's latest sample in this round. Each address that is not 0 points at a path that is still to be read.
  struct Latest {
    uint64_t time = 0;
    std::array<uint64_t, kArguments> addresses{};
  };

  // A path that was not in its sample's copy of the stack.
  struct Wanted {
    uint32_t tid;
    size_t index;
    uint64_t time;
    uint64_t address;
    bool is_last_try = false;
  };

  void Inspect(const RecordView& sample, Bytes& out);
  void ReadFromCopies(Bytes& out);
  void ReadFromProcesses(Bytes& out);
  void MergeEntries(Bytes& out, size_t from) const;
  [[nodiscard]] uint8_t TraitsOf(uint64_t call) const { return call < calls_.size() ? calls_[call] : 0; }

  EventTable events_;
  std::vector<uint8_t> calls_;
  uint64_t first_entry_id_;
  std::unordered_set<uint64_t> entry_ids_;
  std::unordered_set<uint64_t> exit_ids_;
  std::unique_ptr<PathCopies> copies_;
  std::shared_ptr<RecordTransformer> inner_;
  std::vector<Wanted> wanted_;
  std::unordered_map<uint32_t, Latest> threads_;
  // The processes and descriptors that were opened in this round.
  std::set<std::pair<uint32_t, int64_t>> opened_;
};

}  // namespace perf_node
