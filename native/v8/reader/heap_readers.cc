#include "v8/reader/heap_readers.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>

#include "support/clock.h"
#include "support/proc_text.h"
#include "v8/log_format.h"
#include "v8/stored_names.h"

namespace perf_node::v8 {
namespace {

using State = ReadingStatus::State;

constexpr size_t kMostBinaries = 256;
constexpr size_t kMostStatuses = 4096;
// How often to retry a process whose V8 has not had its self-test yet.
constexpr int64_t kRetryNs = 100'000'000;
// The listeners are asked for help when more than one sample in 50 lacks a name for a while, or about 12 in a row do.
constexpr int kTroubleOfUnnamed = 50;
constexpr int kMostTrouble = 12 * kTroubleOfUnnamed;

}  // namespace

HeapReaders::HeapReaders(const Machine& machine, clockid_t clock, const std::string& log_folder)
    : machine_(machine), clock_(clock), time_namespace_offset_(TimeNamespaceOffset()) {
  if (!log_folder.empty()) status_file_.emplace(log_folder);
}

void HeapReaders::EndRound() const {
  if (status_file_) status_file_->Write(progress_);
}

void HeapReaders::CountSample(bool lacks_a_name) {
  trouble_ = std::clamp(trouble_ + (lacks_a_name ? kTroubleOfUnnamed : -1), 0, kMostTrouble);
  if (trouble_ == kMostTrouble) progress_.needs_help = 1;
}

void HeapReaders::BeginRound() {
  round_++;
  progress_.read_until = MonotonicNs() - time_namespace_offset_;
  timespec now{};
  const bool monotonic = clock_ == CLOCK_MONOTONIC || clock_gettime(clock_, &now) != 0;
  const bool wall_clock = clock_ == CLOCK_REALTIME || clock_ == CLOCK_TAI;
  clock_offset_ = (monotonic ? 0 : ToNs(now) - MonotonicNs()) - (wall_clock ? 0 : time_namespace_offset_);
}

HeapReaders::KnownBinary* HeapReaders::FindBinary(const std::string& path) {
  // O_PATH, so that no FIFO or device is ever opened.
  const UniqueFd file(open(path.c_str(), O_PATH | O_CLOEXEC));
  struct stat status {};
  if (!file.valid() || fstat(file.get(), &status) != 0 || !S_ISREG(status.st_mode)) return nullptr;
  if (binaries_.size() >= kMostBinaries) binaries_.clear();
  const FileId id{status.st_dev, status.st_ino};
  if (const auto found = binaries_.find(id); found != binaries_.end()) return &found->second;
  UniqueFd readable(open(("/proc/self/fd/" + std::to_string(file.get())).c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  if (!readable.valid()) return nullptr;
  KnownBinary& known = binaries_[id];
  if (auto binary = Binary::Read(std::move(readable)))
    known.binary = std::make_shared<const Binary>(std::move(*binary));
  return &known;
}

State HeapReaders::Open(uint32_t pid, ProcessReader& process, int& error_number) {
  process.memory = std::make_unique<ProcessMemory>(pid);
  error_number = process.memory->Refusal();
  if (error_number != 0) return State::kRefused;
  const std::optional<Grant> grant = GrantFor(process.binary->id(), process.binary->version());
  if (!grant) return State::kUntested;
  std::shared_ptr<const Layout>& layout = binaries_[process.binary->id()].layout;
  binaries_[process.binary->id()].binary = process.binary;
  if (!layout) layout = Layout::Of(process.binary, *grant);
  if (!layout) return State::kUnreadable;
  process.namer =
      std::make_unique<FrameNamer>(machine_, layout, *process.memory, "/proc/" + std::to_string(pid) + "/root");
  return State::kRead;
}

bool HeapReaders::Reads(uint32_t pid, ProcessReader& process) {
  if (process.namer) return true;
  if (process.sought && (process.retry_at == 0 || MonotonicNs() < process.retry_at)) return false;
  if (!std::exchange(process.sought, true)) {
    const std::string folder = "/proc/" + std::to_string(pid);
    const KnownBinary* known = FindBinary(folder + (process.library.empty() ? "/exe" : "/root" + process.library));
    if (known == nullptr || known->binary == nullptr) return false;
    process.binary = known->binary;
  }
  int error_number = 0;
  const State state = Open(pid, process, error_number);
  process.retry_at = state == State::kUntested ? MonotonicNs() + kRetryNs : 0;
  if (state != State::kRead) progress_.needs_help = 1;
  const std::lock_guard lock(mutex_);
  StatusOf(pid).state = state;
  StatusOf(pid).error_number = error_number;
  return state == State::kRead;
}

// Under the lock.
ReadingStatus& HeapReaders::StatusOf(uint32_t pid) {
  if (statuses_.size() >= kMostStatuses && statuses_.count(pid) == 0) statuses_.erase(statuses_.begin());
  ReadingStatus& status = statuses_[pid];
  status.pid = pid;
  return status;
}

void HeapReaders::Name(uint32_t pid, ProcessReader& process, FrameNamer::Sample sample, Bytes& out) {
  if (std::exchange(process.round, round_) != round_) process.namer->BeginRound();
  if (std::exchange(process.epoch, epoch_) != epoch_) process.namer->TellAllAgain();
  sample.time = static_cast<int64_t>(sample.stamp) - clock_offset_;
  entries_.clear();
  const FrameNamer::Outcome outcome = process.namer->Name(sample, entries_);
  code_log::AppendStoredNames(out, pid, entries_);
  CountSample(outcome == FrameNamer::Outcome::kFunctionUnnamed);
  const std::lock_guard lock(mutex_);
  ReadingStatus& status = StatusOf(pid);
  status.samples++;
  status.unnamed += outcome == FrameNamer::Outcome::kAllNamed ? 0 : 1;
}

std::vector<ReadingStatus> HeapReaders::Statuses() const {
  const std::lock_guard lock(mutex_);
  std::vector<ReadingStatus> statuses;
  statuses.reserve(statuses_.size());
  for (const auto& [pid, status] : statuses_) statuses.push_back(status);
  return statuses;
}

}  // namespace perf_node::v8
