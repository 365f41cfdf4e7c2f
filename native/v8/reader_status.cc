#include "v8/reader_status.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "support/clock.h"
#include "support/proc_text.h"

namespace perf_node::v8 {
namespace {

constexpr const char* kFileName = "/reader-status";
// A reader that lags by this much counts as far behind. It is also the longest that a process's exit is delayed.
constexpr int64_t kFarBehindNs = 250'000'000;
constexpr timespec kPauseBetweenLooks{0, 250'000};

}  // namespace

ReaderStatusWriter::ReaderStatusWriter(const std::string& folder)
    : file_(open((folder + kFileName).c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, S_IRUSR | S_IWUSR)) {}

void ReaderStatusWriter::Write(const ReaderProgress& progress) const {
  [[maybe_unused]] const ssize_t written = pwrite(file_.get(), &progress, sizeof progress, 0);
}

std::shared_ptr<const ReaderStatus> ReaderStatus::Open(const std::string& folder) {
  const UniqueFd file(open((folder + kFileName).c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
  struct stat status {};
  // The recorder may be unable to read the memory of another user's process.
  if (fstat(file.get(), &status) != 0 || status.st_uid != geteuid() || status.st_size != sizeof(ReaderProgress)) {
    return nullptr;
  }
  void* mapping = mmap(nullptr, sizeof(ReaderProgress), PROT_READ, MAP_SHARED, file.get(), 0);
  return std::shared_ptr<const ReaderStatus>(mapping == MAP_FAILED ? nullptr : new ReaderStatus(mapping));
}

ReaderStatus::ReaderStatus(void* mapping) : mapping_(mapping), time_namespace_offset_(TimeNamespaceOffset()) {}

ReaderStatus::~ReaderStatus() { munmap(mapping_, sizeof(ReaderProgress)); }

ReaderProgress ReaderStatus::Progress() const {
  const auto* progress = static_cast<const ReaderProgress*>(mapping_);
  return {__atomic_load_n(&progress->read_until, __ATOMIC_RELAXED),
          __atomic_load_n(&progress->needs_help, __ATOMIC_RELAXED)};
}

int64_t ReaderStatus::Now() const { return MonotonicNs() - time_namespace_offset_; }

bool ReaderStatus::NeedsHelp() const {
  const ReaderProgress progress = Progress();
  return progress.needs_help != 0 || Now() - progress.read_until > kFarBehindNs;
}

void ReaderStatus::WaitForReader() const {
  const int64_t start = Now();
  for (int64_t reached = Progress().read_until; reached < start && Now() - reached < kFarBehindNs;) {
    nanosleep(&kPauseBetweenLooks, nullptr);
    reached = Progress().read_until;
  }
}

}  // namespace perf_node::v8
