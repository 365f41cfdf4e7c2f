#include "events/descriptor_set.h"

#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <string>

namespace perf_node {

int DescriptorSet::Open(std::vector<uint8_t> attr, const Place& place) {
  if (attr.size() < PERF_ATTR_SIZE_VER0) return -EINVAL;
  // The kernel reads as many bytes as the size field says, and writes to that field on E2BIG.
  const auto size = static_cast<uint32_t>(attr.size());
  std::memcpy(attr.data() + offsetof(perf_event_attr, size), &size, sizeof size);

  // Retry on EINTR. The kernel waits for a task that is in exec, and a signal interrupts that even with SA_RESTART.
  int fd = -1;
  do {
    fd = static_cast<int>(syscall(SYS_perf_event_open, attr.data(), place.pid, place.cpu, place.group_fd,
                                  place.flags | PERF_FLAG_FD_CLOEXEC));
  } while (fd < 0 && errno == EINTR);
  if (fd < 0) return -errno;
  struct Event {
    std::vector<std::shared_ptr<const void>> needs;
    UniqueFd fd;  // last, so that it is closed first
  };
  const auto event = std::make_shared<const Event>(Event{needs_, UniqueFd(fd)});
  open_[fd] = {event, &event->fd};
  return fd;
}

int DescriptorSet::OpenUprobe(std::vector<uint8_t> attr, const Place& place, int file) {
  if (attr.size() < PERF_ATTR_SIZE_VER1) return -EINVAL;
  const std::string path = "/proc/self/fd/" + std::to_string(file);
  const uint64_t pointer = reinterpret_cast<uintptr_t>(path.c_str());
  std::memcpy(attr.data() + offsetof(perf_event_attr, config1), &pointer, sizeof pointer);

  // Map the page, because the kernel validates the instruction only where it is mapped. A later failure is silent.
  uint64_t offset = 0;
  std::memcpy(&offset, attr.data() + offsetof(perf_event_attr, config2), sizeof offset);
  const auto page_size = static_cast<size_t>(getpagesize());
  void* page = mmap(nullptr, page_size, PROT_READ, MAP_PRIVATE, file, static_cast<off_t>(offset - offset % page_size));
  if (page == MAP_FAILED) return -errno;
  const int result = Open(std::move(attr), place);
  munmap(page, page_size);
  return result;
}

std::shared_ptr<const UniqueFd> DescriptorSet::Share(int fd) const {
  const auto found = open_.find(fd);
  return found == open_.end() ? nullptr : found->second;
}

}  // namespace perf_node
