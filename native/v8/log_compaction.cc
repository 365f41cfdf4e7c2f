#include "v8/log_compaction.h"

#include <algorithm>
#include <cstring>
#include <iterator>
#include <map>
#include <vector>

#include "v8/log_entries.h"

namespace perf_node::code_log {
namespace {

struct Code {
  Entry entry;
  std::string_view payload;
};

using CodeByAddress = std::map<uint64_t, Code>;

void EraseOverlapped(CodeByAddress& live, const Entry& entry) {
  auto first = live.lower_bound(entry.address);
  if (first != live.begin()) {
    const Entry& before = std::prev(first)->second.entry;
    if (before.address + before.code_size > entry.address) --first;
  }
  live.erase(first, live.lower_bound(entry.address + entry.code_size));
}

void Apply(CodeByAddress& live, const Entry& entry, std::string_view payload) {
  uint64_t from = 0;
  if (entry.kind == Entry::kCode || entry.kind == Entry::kDescribed || entry.kind == Entry::kStartup) {
    EraseOverlapped(live, entry);
    live[entry.address] = {entry, payload};
  } else if (entry.kind == Entry::kMove && payload.size() >= sizeof from) {
    std::memcpy(&from, payload.data(), sizeof from);
    const auto moved = live.extract(from);
    EraseOverlapped(live, entry);
    if (moved.empty()) return;
    Code& code = live[entry.address] = moved.mapped();
    code.entry.address = entry.address;
    code.entry.time = entry.time;
  }
}

// The pieces of each source map, by the fingerprint of its script and then by their offset.
using MapPieces = std::map<uint64_t, std::map<uint64_t, Code>>;

void AppendMapsOf(std::string& out, const std::vector<Code*>& kept, MapPieces& maps, size_t budget) {
  for (auto code = kept.rbegin(); code != kept.rend() && !maps.empty(); ++code) {
    if ((*code)->entry.kind != Entry::kDescribed) continue;
    for (const uint64_t fingerprint : FingerprintsIn((*code)->payload.substr((*code)->entry.detail))) {
      const auto map = maps.extract(fingerprint);
      if (map.empty() || out.size() + map.mapped().begin()->second.entry.code_size > budget) continue;
      for (const auto& [offset, piece] : map.mapped()) AppendEntry(out, piece.entry, piece.payload);
    }
  }
}

}  // namespace

std::string Compact(std::string_view entries, const std::unordered_set<uint32_t>& live_isolates, size_t budget) {
  CodeByAddress live;
  MapPieces maps;
  for (Entry entry{}; entries.size() >= sizeof entry; entries.remove_prefix(entry.size)) {
    std::memcpy(&entry, entries.data(), sizeof entry);
    if (entry.size < sizeof entry || entry.size > entries.size()) break;
    const std::string_view payload = entries.substr(sizeof entry, entry.size - sizeof entry);
    if (entry.kind == Entry::kMap) maps[entry.address][entry.time] = {entry, payload};
    Apply(live, entry, payload);
  }

  std::vector<Code*> kept;
  size_t size = 0;
  for (auto& [address, code] : live) {
    if (live_isolates.count(code.entry.isolate) == 0) continue;
    kept.push_back(&code);
    size += code.entry.size;
  }
  std::sort(kept.begin(), kept.end(), [](const Code* a, const Code* b) { return a->entry.time < b->entry.time; });

  std::string compacted;
  AppendMapsOf(compacted, kept, maps, budget / 2);
  size += compacted.size();

  for (Code* code : kept) {
    if (size <= budget) break;
    if (code->entry.kind == Entry::kDescribed) code->entry.kind = Entry::kCode;
    code->payload = code->payload.substr(0, code->entry.detail);
    size -= code->entry.size - EntrySize(code->payload.size());
    code->entry.size = static_cast<uint16_t>(EntrySize(code->payload.size()));
  }

  compacted.reserve(std::min(size, budget));
  for (const Code* code : kept) {
    if (size > budget) {
      size -= code->entry.size;
    } else {
      AppendEntry(compacted, code->entry, code->payload);
    }
  }
  return compacted;
}

}  // namespace perf_node::code_log
