#include "unwind/auto/mapped_files.h"

#if PERF_NODE_HAS_LIBDW

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>

#include <algorithm>
#include <array>
#include <cinttypes>
#include <cstdio>

namespace perf_node {
namespace {

constexpr size_t kFilesKept = 128;

// Every 64-bit process has the same vDSO, so ours will do.
UniqueFd CopyOfVdso() {
  const auto* image = reinterpret_cast<const Elf64_Ehdr*>(getauxval(AT_SYSINFO_EHDR));
  if (image == nullptr) return {};
  UniqueFd file(memfd_create("vdso", MFD_CLOEXEC));
  const auto size = static_cast<ssize_t>(image->e_shoff + size_t{image->e_shnum} * image->e_shentsize);
  return write(file.get(), image, size) == size ? std::move(file) : UniqueFd();
}

int64_t FileSystemOf(const UniqueFd& file) {
  struct statfs system {};
  return fstatfs(file.get(), &system) == 0 ? system.f_type : 0;
}

// On overlayfs, a record has the inode of the underlying file, which may differ from the one that stat gives.
bool IsOnOverlay(const UniqueFd& file) { return FileSystemOf(file) == OVERLAYFS_SUPER_MAGIC; }

// Such a file looks regular, but opening or reading it can have side effects, or block.
bool IsKernelFile(const UniqueFd& file) {
  constexpr std::array<int64_t, 5> kTypes = {PROC_SUPER_MAGIC, SYSFS_MAGIC, DEBUGFS_MAGIC, TRACEFS_MAGIC,
                                             SECURITYFS_MAGIC};
  return std::find(kTypes.begin(), kTypes.end(), FileSystemOf(file)) != kTypes.end();
}

// Gives an O_PATH descriptor, so that no FIFO or device is opened even if the path now names one.
UniqueFd Locate(const MappedFile& mapped, struct stat& status) {
  const std::string process = "/proc/" + std::to_string(mapped.pid);
  std::array<char, 64> range{};
  std::snprintf(range.data(), range.size(), "/map_files/%" PRIx64 "-%" PRIx64, mapped.start, mapped.end);
  const std::array paths = {process + "/root" + mapped.path, mapped.path, process + range.data()};
  UniqueFd likely;
  for (const std::string& path : paths) {
    UniqueFd file(open(path.c_str(), O_PATH | O_CLOEXEC));
    if (fstat(file.get(), &status) != 0 || !S_ISREG(status.st_mode) || IsKernelFile(file)) continue;
    if (mapped.inode == 0 || status.st_ino == mapped.inode) return file;
    if (&path != &paths[1] && IsOnOverlay(file)) likely = std::move(file);
  }
  return fstat(likely.get(), &status) == 0 ? std::move(likely) : UniqueFd();
}

}  // namespace

bool MappedFile::IsAnonymous() const {
  if (path == "[vdso]") return false;
  if (path.empty() || path[0] != '/') return true;
  for (const char* prefix : {"//anon", "/memfd:", "/dev/zero", "/anon_hugepage", "/SYSV"}) {
    if (path.rfind(prefix, 0) == 0) return true;
  }
  return false;
}

std::shared_ptr<UnwindTables> MappedFiles::TablesOf(const MappedFile& mapped) {
  if (mapped.path == "[vdso]") {
    if (!vdso_) vdso_ = UnwindTables::Open(machine_, CopyOfVdso().get());
    return vdso_;
  }
  // A program may be run from a memfd, but other anonymous memory has no file.
  if (mapped.IsAnonymous() && mapped.path.rfind("/memfd:", 0) != 0) return nullptr;
  struct stat status {};
  const UniqueFd file = Locate(mapped, status);
  if (!file.valid()) return nullptr;

  const Identity identity{status.st_dev, status.st_ino, status.st_size, status.st_mtim.tv_sec, status.st_mtim.tv_nsec};
  if (const auto found = files_.find(identity); found != files_.end()) return found->second;
  if (files_.size() >= kFilesKept) DropUnused();
  const std::string again = "/proc/self/fd/" + std::to_string(file.get());
  const UniqueFd readable(open(again.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
  if (!readable.valid()) return nullptr;
  return files_[identity] = UnwindTables::Open(machine_, readable.get());
}

void MappedFiles::DropUnused() {
  for (auto file = files_.begin(); file != files_.end();) {
    file = file->second.use_count() <= 1 ? files_.erase(file) : std::next(file);
  }
}

}  // namespace perf_node

#endif
