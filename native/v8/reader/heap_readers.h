#pragma once

#include <ctime>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "ring/records.h"
#include "v8/reader/frame_namer.h"
#include "v8/reader_status.h"

namespace perf_node::v8 {

// How reading one process has gone. src/native/unwind.ts explains the fields.
struct ReadingStatus {
  enum class State : uint8_t { kRead, kRefused, kUntested, kUnreadable };

  uint32_t pid = 0;
  State state = State::kRead;
  int error_number = 0;
  uint64_t samples = 0;
  uint64_t unnamed = 0;
};

// What is kept with each recorded process. A new one is made when the process runs another program.
struct ProcessReader {
  // The path of libnode.so, where the process has mapped it.
  std::string library;
  bool sought = false;
  std::shared_ptr<const Binary> binary;
  std::unique_ptr<ProcessMemory> memory;
  std::unique_ptr<FrameNamer> namer;
  uint64_t round = 0;
  uint64_t epoch = 0;
  int64_t retry_at = 0;
};

// Names the JavaScript in the samples of a recording, from the heaps of whichever of its processes run V8.
// All but Statuses() is for the drain thread.
class HeapReaders {
 public:
  // `clock` is that of the samples. With a `log_folder`, the listeners that write there may leave the work to us.
  HeapReaders(const Machine& machine, clockid_t clock, const std::string& log_folder);

  void BeginRound();
  void EndRound() const;
  // Makes later samples repeat their names. Call it when earlier records are in another file, or may have been dropped.
  void TellAllAgain() { epoch_++; }
  // Whether the process runs a V8 whose heap can be read.
  bool Reads(uint32_t pid, ProcessReader& process);
  // Call it after Reads. It appends the name records that must precede the sample, and fills in the sample's `time`.
  void Name(uint32_t pid, ProcessReader& process, FrameNamer::Sample sample, Bytes& out);

  [[nodiscard]] std::vector<ReadingStatus> Statuses() const;

 private:
  struct KnownBinary {
    // Null for a file without V8.
    std::shared_ptr<const Binary> binary;
    std::shared_ptr<const Layout> layout;
  };

  KnownBinary* FindBinary(const std::string& path);
  ReadingStatus::State Open(uint32_t pid, ProcessReader& process, int& error_number);
  ReadingStatus& StatusOf(uint32_t pid);
  void CountSample(bool lacks_a_name);

  const Machine& machine_;
  clockid_t clock_;
  int64_t time_namespace_offset_;
  // From MonotonicNs() to the clock of the samples.
  int64_t clock_offset_ = 0;
  uint64_t round_ = 0;
  uint64_t epoch_ = 0;
  std::map<FileId, KnownBinary> binaries_;
  std::string entries_;

  std::optional<ReaderStatusWriter> status_file_;
  // The progress to publish at the end of this round.
  ReaderProgress progress_{};
  // Rises with each sample that lacks a name, and falls with each named one.
  int trouble_ = 0;

  mutable std::mutex mutex_;
  std::map<uint32_t, ReadingStatus> statuses_;
};

}  // namespace perf_node::v8
