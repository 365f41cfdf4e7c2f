#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace perf_node {

// Reads the BPF ring buffer into which the program of src/trace/path-copier.ts copies each path, just after the kernel
// has taken the sample of its call. The program copies for every thread, so most copies may never be asked for.
class PathCopies {
 public:
  // As the program writes it, followed by the path and a NUL.
  struct Header {
    uint32_t tid;
    uint32_t pid;
    uint64_t time;
    uint64_t address;
  };
  struct Copy : Header {
    std::string path;
  };

  // Maps a ring of this size, and needs the descriptor no longer. Null if that fails.
  static std::unique_ptr<PathCopies> Open(int fd, size_t size);
  PathCopies(const PathCopies&) = delete;
  PathCopies& operator=(const PathCopies&) = delete;
  ~PathCopies();

  // Takes the new copies out of the ring, and forgets all that are older than those of the last call.
  void Refresh();
  // The first copy from this address that the thread made at or after `time`, or null. It may be of a later call.
  [[nodiscard]] const Copy* Find(uint32_t tid, uint64_t time, uint64_t address) const;

 private:
  explicit PathCopies(size_t size);

  const size_t page_size_;
  const size_t size_;
  // A page that starts with our position in the ring.
  void* consumer_;
  // A page that starts with the kernel's position. The data follows twice, so that no record wraps around.
  void* producer_;
  // Each is sorted by thread, and then by time.
  std::vector<Copy> older_;
  std::vector<Copy> newer_;
};

}  // namespace perf_node
