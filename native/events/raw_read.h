#pragma once

#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>

namespace perf_node {

// read(2), returning -errno, without libc. libc's read is a cancellation point, which costs two atomic operations in a
// threaded process. On x86, each return after a system call is also a mispredicted branch.
[[gnu::always_inline]] inline long RawRead(int fd, void* buffer, size_t bytes) {
#ifdef __x86_64__
  long result = SYS_read;
  asm volatile("syscall" : "+a"(result) : "D"(fd), "S"(buffer), "d"(bytes) : "rcx", "r11", "memory");
  return result;
#else
  const long result = syscall(SYS_read, fd, buffer, bytes);
  return result < 0 ? -errno : result;
#endif
}

}  // namespace perf_node
