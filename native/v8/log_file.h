#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "support/unique_fd.h"

namespace perf_node::code_log {

// The file behind a code log. Readers see each entry at once, and a killed program loses none. Failures throw
// std::system_error.
class LogFile {
 public:
  // Makes a file with a header in `folder`, or in memory where that is empty. Readers find one in memory through
  // /proc/PID/fd, and it is gone with the process, however that ends.
  LogFile(const std::string& folder, size_t limit);
  LogFile(const LogFile&) = delete;
  LogFile& operator=(const LogFile&) = delete;
  ~LogFile();

  [[nodiscard]] size_t size() const { return size_; }
  void Append(std::string_view bytes);
  // Reads the bytes between two earlier values of size(). Another thread may append meanwhile.
  [[nodiscard]] std::string Read(size_t from, size_t to) const;
  // Tells readers why nothing more will come. It overwrites the header, so it works on a full disk.
  void End(int32_t reason, uint64_t time) const noexcept;
  // Whether the recorder has deleted the file, so that nobody will read it.
  [[nodiscard]] bool Abandoned() const;
  void Remove() const noexcept;

 private:
  void Map();
  [[nodiscard]] bool Reserve(size_t size);

  std::string path_;
  UniqueFd fd_;
  size_t size_ = 0;
  // Mapping an in-memory file also puts it in core dumps.
  char* mapping_ = nullptr;
  // How much of the mapping may be stored to. Zero where the file is written with a system call for each entry.
  size_t reserved_ = 0;
  size_t mapping_size_;
};

}  // namespace perf_node::code_log
