#include "events/descriptor_set.h"

#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <vector>

namespace perf_node {

int DescriptorSet::Open(const uint8_t* attr, size_t attr_size, pid_t pid, int cpu, int group_fd, unsigned long flags) {
  if (attr_size < PERF_ATTR_SIZE_VER0) return -EINVAL;
  // The kernel reads as many bytes as the size field says, and writes to that field on E2BIG.
  std::vector<uint8_t> copy(attr, attr + attr_size);
  const auto size = static_cast<uint32_t>(attr_size);
  std::memcpy(copy.data() + offsetof(perf_event_attr, size), &size, sizeof size);

  const auto fd =
      static_cast<int>(syscall(SYS_perf_event_open, copy.data(), pid, cpu, group_fd, flags | PERF_FLAG_FD_CLOEXEC));
  if (fd < 0) return -errno;
  open_[fd] = std::make_shared<const UniqueFd>(fd);
  return fd;
}

std::shared_ptr<const UniqueFd> DescriptorSet::Share(int fd) const {
  const auto found = open_.find(fd);
  return found == open_.end() ? nullptr : found->second;
}

}  // namespace perf_node
