#include "ring/backlog.h"

#include <utility>

#include "v8/stored_names.h"

namespace perf_node {
namespace {

constexpr size_t kDescriptionCapacity = size_t{16} << 20;

bool Describes(uint32_t type) {
  constexpr uint32_t kNamespaces = 16;
  constexpr uint32_t kKernelSymbol = 17;
  constexpr uint32_t kCgroup = 19;
  return type == PERF_RECORD_MMAP || type == PERF_RECORD_MMAP2 || type == PERF_RECORD_COMM ||
         type == PERF_RECORD_FORK || type == PERF_RECORD_EXIT || type == kNamespaces || type == kKernelSymbol ||
         type == kCgroup;
}

}  // namespace

void Backlog::Queue::Push(Bytes chunk) {
  bytes += chunk.size();
  chunks.push_back(std::move(chunk));
}

Bytes Backlog::Queue::Pop() {
  Bytes chunk = std::move(chunks.front());
  chunks.pop_front();
  bytes -= chunk.size();
  return chunk;
}

void Backlog::Add(const Bytes& round) {
  rounds_.Push(round);
  while (keep_newest_ && rounds_.chunks.size() > 1 && rounds_.bytes - rounds_.chunks.front().size() >= capacity_) {
    const Bytes oldest = rounds_.Pop();
    ForEachRecord(oldest.data(), oldest.size(),
                  [this](const RecordView& record) { expired_losses_ += record.LostCount(); });
    Remember(oldest);
  }
}

void Backlog::Remember(const Bytes& round) {
  if (!keep_newest_) return;
  Bytes kept;
  ForEachRecord(round.data(), round.size(), [&kept](const RecordView& record) {
    if (Describes(record.header.type) || code_log::HoldsNamesFromHeap(record)) record.AppendTo(kept);
  });
  if (kept.empty()) return;
  kept.shrink_to_fit();
  descriptions_.Push(std::move(kept));
  while (descriptions_.bytes > kDescriptionCapacity) descriptions_.Pop();
}

void Backlog::Replay(const std::function<void(Bytes&)>& write) {
  Bytes described;
  described.reserve(descriptions_.bytes);
  for (const Bytes& chunk : descriptions_.chunks) described.insert(described.end(), chunk.begin(), chunk.end());
  if (!described.empty()) write(described);
  while (!rounds_.chunks.empty()) {
    Bytes round = rounds_.Pop();
    Remember(round);
    write(round);
  }
}

}  // namespace perf_node
