#include "dwarf/own_program.h"

#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

namespace perf_node {

OwnProgram::OwnProgram(int fd) {
  struct stat file {};
  struct stat program {};
  if (fstat(fd, &file) != 0 || stat("/proc/self/exe", &program) != 0) return;
  if (file.st_dev != program.st_dev || file.st_ino != program.st_ino) return;
  // Writable, because libelf takes an image in memory to be its own.
  void* pages = mmap(nullptr, file.st_size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_NORESERVE, fd, 0);
  if (pages == MAP_FAILED) return;
  bytes_ = static_cast<char*>(pages);
  size_ = file.st_size;
}

OwnProgram::~OwnProgram() {
  if (bytes_ != nullptr) munmap(bytes_, size_);
}

void OwnProgram::Release(uint64_t offset, uint64_t length) const {
  if (bytes_ == nullptr || offset > size_ || length > size_ - offset) return;
  const uint64_t page = getpagesize();
  const uint64_t start = (offset + page - 1) / page * page;
  const uint64_t end = (offset + length) / page * page;
  if (start < end) madvise(bytes_ + start, end - start, MADV_DONTNEED);
}

}  // namespace perf_node
