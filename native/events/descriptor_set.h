#pragma once

#include <linux/perf_event.h>
#include <sys/types.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <unordered_map>
#include <utility>
#include <vector>

#include "support/unique_fd.h"

namespace perf_node {

// Owns perf event descriptors. Used on the JS thread only; another thread that needs a descriptor to stay open
// keeps the pointer from Share().
class DescriptorSet {
 public:
  struct Place {
    pid_t pid;
    int cpu;
    int group_fd;
    unsigned long flags;
  };

  // Open and OpenUprobe return the new descriptor, or -errno.
  int Open(std::vector<uint8_t> attr, const Place& place);
  // Points config1 at a path of the open `file` during the call, so the event must never be inherited.
  int OpenUprobe(std::vector<uint8_t> attr, const Place& place, int file);
  // Keeps `need` alive until this set, and every descriptor opened after this call, has been closed.
  void Keep(std::shared_ptr<const void> need) { needs_.push_back(std::move(need)); }
  // Null when `fd` is not one of this set's.
  [[nodiscard]] std::shared_ptr<const UniqueFd> Share(int fd) const;
  void Close(int fd) { open_.erase(fd); }
  void CloseAll() {
    open_.clear();
    needs_.clear();
  }

 private:
  std::vector<std::shared_ptr<const void>> needs_;
  std::unordered_map<int, std::shared_ptr<const UniqueFd>> open_;
};

}  // namespace perf_node
