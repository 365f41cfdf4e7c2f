#pragma once

#include <sys/types.h>
#include <sys/uio.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <unordered_map>
#include <vector>

namespace perf_node::v8 {

// The memory that a heap is read from. Reading a bad address fails, and never crashes.
class Memory {
 public:
  virtual ~Memory() = default;
  virtual bool Read(uint64_t address, void* out, size_t size) = 0;
  // Fills `words` with those at `addresses`, and with 0 where none can be read.
  virtual void ReadWords(const std::vector<uint64_t>& addresses, std::vector<uint64_t>& words);
  // Drops anything cached, because the memory may have changed since the last read.
  virtual void Refresh() {}
};

// The calling process, for the thread that owns the heap. It asks the kernel about each page before touching it.
class OwnMemory : public Memory {
 public:
  bool Read(uint64_t address, void* out, size_t size) override;
  void Refresh() override { readable_.fill(0); }

 private:
  std::array<uint64_t, 4096> readable_{};
};

// A process that goes on running. It is only ever read.
class ProcessMemory : public Memory {
 public:
  explicit ProcessMemory(pid_t pid) : pid_(pid) {}

  bool Read(uint64_t address, void* out, size_t size) override;
  void ReadWords(const std::vector<uint64_t>& addresses, std::vector<uint64_t>& words) override;
  void Refresh() override;

  // 0, or the errno with which the kernel refuses to show us this process.
  [[nodiscard]] int Refusal() const;

 private:
  static constexpr size_t kBlockSize = 1024;
  static constexpr size_t kMostBlocks = 2048;

  bool ReadDirectly(uint64_t address, void* out, size_t size) const;
  void ReadRanges(const std::vector<iovec>& ranges, uint8_t* out) const;
  const uint8_t* BlockAt(uint64_t address);

  pid_t pid_;
  // A block cache. A system call costs more than copying a kilobyte, and an object's fields lie close together.
  std::unordered_map<uint64_t, size_t> blocks_;
  std::vector<uint8_t> bytes_;
};

// A core file, and the files that its process had mapped.
class FileMemory : public Memory {
 public:
  struct Segment {
    uint64_t address;
    uint64_t size;
    // The caller owns this descriptor.
    int fd;
    uint64_t offset;
  };

  // Where segments overlap, the first wins.
  explicit FileMemory(std::vector<Segment> segments) : segments_(std::move(segments)) {}

  bool Read(uint64_t address, void* out, size_t size) override;

 private:
  std::vector<Segment> segments_;
};

}  // namespace perf_node::v8
