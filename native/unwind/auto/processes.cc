#include "unwind/auto/processes.h"

#if PERF_NODE_HAS_LIBDW

#include <cstring>
#include <utility>

namespace perf_node {
namespace {

// Offsets in MMAP, MMAP2, COMM, FORK and EXIT records.
constexpr size_t kPid = 8;
constexpr size_t kCommTid = 12;
constexpr size_t kTaskParent = 12;
constexpr size_t kTaskTid = 16;
constexpr size_t kMapStart = 16;
constexpr size_t kMapSize = 24;
constexpr size_t kMapOffset = 32;
constexpr size_t kMapPath = 40;
constexpr size_t kMap2Inode = 48;
constexpr size_t kMap2Path = 72;
// PERF_RECORD_MISC_MMAP_BUILD_ID: a build id has taken the inode's place.
constexpr uint16_t kMiscBuildId = 1 << 14;

}  // namespace

std::optional<Code> Process::Find(uint64_t address) {
  const auto found = mappings_.upper_bound(address);
  if (found == mappings_.end() || found->second.start > address) return std::nullopt;
  Mapping& mapping = found->second;
  if (!std::exchange(mapping.opened, true)) {
    // Use this process's pid: the mapping may be inherited from a parent that has exited.
    mapping.file.pid = pid_;
    mapping.tables = files_->TablesOf(mapping.file);
  }
  const uint64_t offset = address - mapping.file.start + mapping.file.offset;
  const auto in_file = mapping.tables ? mapping.tables->AddressOfOffset(offset) : std::nullopt;
  return Code{in_file ? mapping.tables.get() : nullptr, in_file.value_or(0), mapping.anonymous};
}

bool Process::IsGenerated(uint64_t address) const {
  const auto found = mappings_.upper_bound(address);
  return found != mappings_.end() && found->second.start <= address && found->second.anonymous;
}

void Process::Map(MappedFile file) {
  if (v8.library.empty() && file.path.find("/libnode.so") != std::string::npos) {
    v8.library = file.path;
    v8.sought = false;
  }
  const uint64_t start = file.start;
  const uint64_t end = file.end;
  for (auto old = mappings_.upper_bound(start); old != mappings_.end() && old->second.start < end;) {
    if (old->second.start < start) mappings_.emplace(start, old->second);
    if (old->first > end) {
      old->second.start = end;
      break;
    }
    old = mappings_.erase(old);
  }
  const bool anonymous = file.IsAnonymous();
  mappings_.emplace(end, Mapping{start, std::move(file), anonymous});
}

void Process::InheritFrom(const Process& parent) {
  mappings_ = parent.mappings_;
  roots = parent.roots;
  v8 = {};
  v8.library = parent.v8.library;
  threads.clear();
}

void Process::Exec() {
  mappings_.clear();
  roots = {};
  v8 = {};
  threads.clear();
}

void Processes::Follow(const RecordView& record, bool synthesised) {
  const auto pid = record.Field<uint32_t>(kPid);
  switch (record.header.type) {
    case PERF_RECORD_MMAP:
    case PERF_RECORD_MMAP2:
      FollowMapping(record);
      break;
    case PERF_RECORD_COMM:
      if ((record.header.misc & PERF_RECORD_MISC_COMM_EXEC) != 0 && !synthesised) Get(pid).Exec();
      Get(pid).threads.insert(record.Field<uint32_t>(kCommTid));
      break;
    case PERF_RECORD_FORK:
      if (const auto parent = record.Field<uint32_t>(kTaskParent); parent != pid && !synthesised) {
        Get(pid).InheritFrom(Get(parent));
      }
      Get(pid).threads.insert(record.Field<uint32_t>(kTaskTid));
      break;
    case PERF_RECORD_EXIT:
      // A process outlives its first thread for as long as another one runs.
      Get(pid).threads.erase(record.Field<uint32_t>(kTaskTid));
      if (Get(pid).threads.empty()) processes_.erase(pid);
      break;
    default:
      break;
  }
}

void Processes::FollowMapping(const RecordView& record) {
  const uint16_t misc = record.header.misc;
  const bool second_form = record.header.type == PERF_RECORD_MMAP2;
  const size_t path_at = second_form ? kMap2Path : kMapPath;
  if ((misc & PERF_RECORD_MISC_CPUMODE_MASK) != PERF_RECORD_MISC_USER || (misc & PERF_RECORD_MISC_MMAP_DATA) != 0 ||
      record.header.size <= path_at) {
    return;
  }
  const auto* path = reinterpret_cast<const char*>(record.data + path_at);
  MappedFile file{};
  file.pid = record.Field<uint32_t>(kPid);
  file.start = record.Field<uint64_t>(kMapStart);
  file.end = file.start + record.Field<uint64_t>(kMapSize);
  file.offset = record.Field<uint64_t>(kMapOffset);
  file.inode = second_form && (misc & kMiscBuildId) == 0 ? record.Field<uint64_t>(kMap2Inode) : 0;
  file.path.assign(path, strnlen(path, record.header.size - path_at));
  if (file.end <= file.start) return;
  Process& process = Get(file.pid);
  process.Map(std::move(file));
}

}  // namespace perf_node

#endif
