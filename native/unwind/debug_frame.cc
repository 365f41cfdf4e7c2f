#include "unwind/debug_frame.h"

#if PERF_NODE_HAS_LIBDW

#include <algorithm>
#include <cstring>

namespace perf_node {
namespace {

// A larger table is not scanned for its ranges: it covers much of its file, and will be needed anyway.
constexpr uint64_t kLargestSurveyed = 4096;
constexpr uint32_t kCommonEntry = UINT32_MAX;

// The start of a function's entry (FDE). `length` excludes its own field.
struct FunctionEntry {
  uint32_t length;
  uint32_t common_entry;
  uint64_t start;
  uint64_t size;
};

}  // namespace

void DebugFrame::Survey(const ElfSession& file) {
  if (!file.HasDebugSection(".debug_frame")) return;
  ranges_ = {{0, UINT64_MAX}};
  ForEachSection(file.elf(), [&](Elf_Scn* section, const GElf_Shdr& header) {
    const bool is_plain = (header.sh_flags & SHF_COMPRESSED) == 0 && SectionName(file.elf(), header) == ".debug_frame";
    const Elf_Data* data =
        is_plain && header.sh_size <= kLargestSurveyed ? Dw().elf_getdata(section, nullptr) : nullptr;
    if (data == nullptr || data->d_buf == nullptr) return;
    decltype(ranges_) found;
    FunctionEntry entry{};
    for (size_t at = 0; at + sizeof entry <= data->d_size; at += sizeof entry.length + entry.length) {
      std::memcpy(&entry, static_cast<const uint8_t*>(data->d_buf) + at, sizeof entry);
      // The 64-bit form of DWARF, or damage.
      if (entry.length > data->d_size) return;
      if (entry.common_entry != kCommonEntry) found.emplace_back(entry.start, entry.size);
    }
    ranges_ = std::move(found);
  });
}

Dwarf_CFI* DebugFrame::TableFor(const ElfSession& file, uint64_t address) const {
  const auto holds = [address](const auto& range) { return address - range.first < range.second; };
  if (std::none_of(ranges_.begin(), ranges_.end(), holds)) return nullptr;
  if (!table_) table_ = DebugFrameOf(file);
  return *table_;
}

}  // namespace perf_node

#endif
