#pragma once

#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>

namespace perf_node {

// read(2), giving -errno. libc's is a cancellation point, which costs two atomic operations in a threaded process,
// and on x86 each function that a system call returns through is a mispredicted branch.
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
