#pragma once

#include <cstddef>
#include <cstdint>

namespace perf_node {

// A private mapping of a file, if that file is the program that this process runs. No other file is safe to map, since
// whoever made it shorter would kill the process with SIGBUS. Node's tables are megabytes of which a profile needs a
// few pages, and mapped pages can be given back.
class OwnProgram {
 public:
  explicit OwnProgram(int fd);
  OwnProgram(const OwnProgram&) = delete;
  OwnProgram& operator=(const OwnProgram&) = delete;
  ~OwnProgram();

  // Null for any other file.
  [[nodiscard]] char* bytes() const { return bytes_; }
  [[nodiscard]] size_t size() const { return size_; }
  // Gives back the whole pages in a range that was never written to. The next read maps them again.
  void Release(uint64_t offset, uint64_t length) const;

 private:
  char* bytes_ = nullptr;
  size_t size_ = 0;
};

}  // namespace perf_node
