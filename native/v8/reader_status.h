#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "support/unique_fd.h"

// The reader's status is a small file in the folder of the logs. Through it the reader of the heaps tells the listeners
// in a command's processes how far it has come, and whether it needs their help. Only the recorder's user can open it.
//
// Times are CLOCK_MONOTONIC in nanoseconds, without the offset of any time namespace.
namespace perf_node::v8 {

struct ReaderProgress {
  // The samples that were taken before this time have their names.
  int64_t read_until;
  // Becomes 1, and stays so, once too many frames have gone without names.
  int64_t needs_help;
};

// The recorder's side. If a write fails, the listeners take the reader to have stopped.
class ReaderStatusWriter {
 public:
  explicit ReaderStatusWriter(const std::string& folder);

  void Write(const ReaderProgress& progress) const;

 private:
  UniqueFd file_;
};

// A listener's side. The file is mapped, so that asking costs no system call.
class ReaderStatus {
 public:
  // Null if no reader of this user has a status in the folder.
  static std::shared_ptr<const ReaderStatus> Open(const std::string& folder);

  ReaderStatus(const ReaderStatus&) = delete;
  ReaderStatus& operator=(const ReaderStatus&) = delete;
  ~ReaderStatus();

  // Whether the reader has asked for help, is far behind, or has stopped.
  [[nodiscard]] bool NeedsHelp() const;
  // Sleeps until the samples taken so far have their names, or the reader is far behind.
  void WaitForReader() const;

 private:
  explicit ReaderStatus(void* mapping);
  [[nodiscard]] ReaderProgress Progress() const;
  [[nodiscard]] int64_t Now() const;

  void* mapping_;
  int64_t time_namespace_offset_;
};

}  // namespace perf_node::v8
