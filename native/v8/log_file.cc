#include "v8/log_file.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <system_error>

#include "v8/log_format.h"

namespace perf_node::code_log {
namespace {

constexpr std::string_view kSuffix = ".jitlog";
// MFD_CLOEXEC. An older glibc has neither the constant nor memfd_create.
constexpr unsigned kMemoryFileCloseOnExec = 1;
// MADV_POPULATE_WRITE, from Linux 5.14 on.
constexpr int kPopulateForWriting = 23;
constexpr size_t kReserveStep = size_t{64} << 10;
constexpr long kXfsMagic = 0x58465342;

// Writing to a mapping when the disk is full kills the program. These file systems guarantee the space that fallocate
// reserved. Copy-on-write and network file systems do not.
bool KeepsReservedSpace(int fd) {
  struct statfs status {};
  if (fstatfs(fd, &status) != 0) return false;
  return status.f_type == TMPFS_MAGIC || status.f_type == EXT4_SUPER_MAGIC || status.f_type == kXfsMagic;
}

[[noreturn]] void Fail(int error) { throw std::system_error(error, std::generic_category()); }

}  // namespace

LogFile::LogFile(const std::string& folder, size_t limit) : mapping_size_(limit) {
  if (folder.empty()) {
    fd_ = UniqueFd(static_cast<int>(syscall(SYS_memfd_create, "perf-node.jitlog", kMemoryFileCloseOnExec)));
  } else {
    path_ = folder + "/" + std::to_string(getpid()) + "-XXXXXX" + std::string(kSuffix);
    fd_ = UniqueFd(mkostemps(path_.data(), kSuffix.size(), O_CLOEXEC));
  }
  if (!fd_.valid()) Fail(errno);

  Header header;
  header.pid = static_cast<uint32_t>(getpid());
  struct stat status {};
  if (stat("/proc/self/ns/pid", &status) == 0) header.pid_namespace = static_cast<uint32_t>(status.st_ino);
  Append({reinterpret_cast<const char*>(&header), sizeof header});
  if (KeepsReservedSpace(fd_.get())) Map();
}

void LogFile::Map() {
  void* mapping = mmap(nullptr, mapping_size_, PROT_READ | PROT_WRITE, MAP_SHARED, fd_.get(), 0);
  if (mapping == MAP_FAILED) return;
  mapping_ = static_cast<char*>(mapping);
  if (Reserve(size_)) Append({});
}

bool LogFile::Reserve(size_t size) {
  const size_t end = std::min((size + kReserveStep - 1) / kReserveStep * kReserveStep, mapping_size_);
  errno = EFBIG;
  if (end < size) return false;
  while (fallocate(fd_.get(), 0, static_cast<off_t>(reserved_), static_cast<off_t>(end - reserved_)) != 0) {
    if (errno != EINTR) return false;
  }
  // One call is cheaper than a fault for each page.
  madvise(mapping_ + reserved_, end - reserved_, kPopulateForWriting);
  reserved_ = end;
  return true;
}

LogFile::~LogFile() {
  if (mapping_ != nullptr) munmap(mapping_, mapping_size_);
}

void LogFile::Append(std::string_view bytes) {
  if (reserved_ > 0) {
    if (size_ + bytes.size() > reserved_ && !Reserve(size_ + bytes.size())) Fail(errno);
    std::copy(bytes.begin(), bytes.end(), mapping_ + size_);
    size_ += bytes.size();
    __atomic_store_n(&reinterpret_cast<Header*>(mapping_)->length, static_cast<uint32_t>(size_), __ATOMIC_RELEASE);
    return;
  }
  while (!bytes.empty()) {
    // pwrite fails on a pipe or socket, which protects the program if it has reused our descriptor's number.
    const ssize_t written = pwrite(fd_.get(), bytes.data(), bytes.size(), static_cast<off_t>(size_));
    if (written < 0 && errno == EINTR) continue;
    if (written <= 0) Fail(written < 0 ? errno : ENOSPC);
    size_ += static_cast<size_t>(written);
    bytes.remove_prefix(static_cast<size_t>(written));
  }
}

std::string LogFile::Read(size_t from, size_t to) const {
  std::string entries(to - from, '\0');
  const ssize_t got = pread(fd_.get(), entries.data(), entries.size(), static_cast<off_t>(from));
  if (got != static_cast<ssize_t>(entries.size())) Fail(got < 0 ? errno : EIO);
  return entries;
}

void LogFile::End(int32_t reason, uint64_t time) const noexcept {
  // Write the time first, so that a reader that sees the reason also sees the time.
  if (pwrite(fd_.get(), &time, sizeof time, offsetof(Header, end_time)) < 0) return;
  [[maybe_unused]] const ssize_t written = pwrite(fd_.get(), &reason, sizeof reason, offsetof(Header, end_reason));
}

bool LogFile::Abandoned() const {
  struct stat status {};
  return !path_.empty() && fstat(fd_.get(), &status) == 0 && status.st_nlink == 0;
}

void LogFile::Remove() const noexcept {
  if (!path_.empty()) unlink(path_.c_str());
}

}  // namespace perf_node::code_log
