#include "ring/mapping_watch.h"

#include <sys/mman.h>

#include <string_view>
#include <utility>

namespace perf_node {
namespace {

constexpr size_t kInodeAt = 48;
constexpr size_t kProtectionAt = 64;
constexpr size_t kPathAt = 72;
constexpr size_t kMostFiles = 65536;

}  // namespace

void MappingWatch::Scan(const Bytes& records) {
  ForEachRecord(records.data(), records.size(), [this](const RecordView& record) {
    if (record.header.type != PERF_RECORD_MMAP2 || record.header.size <= kPathAt) return;
    if ((record.Field<uint32_t>(kProtectionAt) & PROT_EXEC) == 0 || seen_.size() >= kMostFiles) return;
    const auto* text = reinterpret_cast<const char*>(record.data + kPathAt);
    const std::string_view path(text, strnlen(text, record.header.size - kPathAt));
    if (path == "//anon") return;
    if (!seen_.insert(std::to_string(record.Field<uint64_t>(kInodeAt)).append(" ").append(path)).second) return;
    const std::lock_guard lock(mutex_);
    record.AppendTo(fresh_);
  });
}

Bytes MappingWatch::Take() {
  const std::lock_guard lock(mutex_);
  return std::exchange(fresh_, {});
}

}  // namespace perf_node
