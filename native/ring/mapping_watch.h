#pragma once

#include <mutex>
#include <string>
#include <unordered_set>

#include "ring/records.h"

namespace perf_node {

// Picks out the first MMAP2 record of each executable file, so that build ids need no second pass over the data.
class MappingWatch {
 public:
  // On the drain thread.
  void Scan(const Bytes& records);
  // On any thread: the records picked since the last call.
  Bytes Take();

 private:
  std::unordered_set<std::string> seen_;
  std::mutex mutex_;
  Bytes fresh_;
};

}  // namespace perf_node
