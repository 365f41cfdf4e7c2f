#pragma once

#include <linux/perf_event.h>
#include <sys/types.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <unordered_map>

#include "support/unique_fd.h"

namespace perf_node {

// Owns perf event descriptors. Used on the JS thread only; another thread that needs a descriptor to stay open
// keeps the pointer from Share().
class DescriptorSet {
 public:
  // The new descriptor, or -errno.
  int Open(const uint8_t* attr, size_t attr_size, pid_t pid, int cpu, int group_fd, unsigned long flags);
  // Null when `fd` is not one of this set's.
  [[nodiscard]] std::shared_ptr<const UniqueFd> Share(int fd) const;
  void Close(int fd) { open_.erase(fd); }
  void CloseAll() { open_.clear(); }

 private:
  std::unordered_map<int, std::shared_ptr<const UniqueFd>> open_;
};

}  // namespace perf_node
