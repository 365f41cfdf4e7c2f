#pragma once

#include "unwind/unwinder.h"

#if PERF_NODE_HAS_LIBDW

#include <map>
#include <memory>
#include <unordered_map>
#include <unordered_set>

#include "ring/records.h"
#include "unwind/auto/mapped_files.h"
#include "unwind/auto/stack_roots.h"
#include "v8/reader/heap_readers.h"

namespace perf_node {

// The code of one process, as of the last record that was followed.
class Process : public CodeMap {
 public:
  Process(uint32_t pid, MappedFiles& files) : pid_(pid), files_(&files) {}

  std::optional<Code> Find(uint64_t address) override;
  // Whether it is in executable memory that no file backs. Unlike Find, this opens nothing.
  [[nodiscard]] bool IsGenerated(uint64_t address) const;

  void Map(MappedFile file);
  void InheritFrom(const Process& parent);
  void Exec();

  StackRoots roots;
  v8::ProcessReader v8;
  std::unordered_set<uint32_t> threads;

 private:
  struct Mapping {
    // Later mappings may have trimmed the range, so it can be smaller than `file` says.
    uint64_t start;
    MappedFile file;
    bool anonymous;
    bool opened = false;
    std::shared_ptr<UnwindTables> tables = nullptr;
  };

  uint32_t pid_;
  MappedFiles* files_;
  // Disjoint, by end address.
  std::map<uint64_t, Mapping> mappings_;
};

// Follows mmap, fork, exec and exit. Records must come in time order.
class Processes {
 public:
  explicit Processes(const Machine& machine) : files_(machine) {}

  // `synthesised` records describe what already ran, so a fork among them copies nothing.
  void Follow(const RecordView& record, bool synthesised);
  Process& Get(uint32_t pid) { return processes_.try_emplace(pid, pid, files_).first->second; }

 private:
  void FollowMapping(const RecordView& record);

  MappedFiles files_;
  std::unordered_map<uint32_t, Process> processes_;
};

}  // namespace perf_node

#endif
