#include "process/address_space.h"

#include <link.h>
#include <pthread.h>
#include <sys/auxv.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <memory>
#include <string_view>

namespace perf_node {
namespace {

// Covers the stack guard value and the rseq area, which the kernel writes to, on either side of pthread_self().
constexpr size_t kControlBlockBytes = 4096;

int AddNeededObject(dl_phdr_info* object, size_t /*size*/, void* ranges) {
  const auto here = reinterpret_cast<uintptr_t>(&AddNeededObject);
  AddressRange whole{UINTPTR_MAX, 0};
  for (int i = 0; i < object->dlpi_phnum; i++) {
    const auto& segment = object->dlpi_phdr[i];
    if (segment.p_type != PT_LOAD) continue;
    whole.start = std::min<uintptr_t>(whole.start, object->dlpi_addr + segment.p_vaddr);
    whole.end = std::max<uintptr_t>(whole.end, object->dlpi_addr + segment.p_vaddr + segment.p_memsz);
  }
  const bool is_libc = std::string_view(object->dlpi_name).find("/libc.so") != std::string_view::npos;
  const bool is_loader = whole.start == getauxval(AT_BASE);
  if (is_libc || is_loader || (whole.start <= here && here < whole.end)) {
    static_cast<std::vector<AddressRange>*>(ranges)->push_back(whole);
  }
  return 0;
}

AddressRange WholePages(AddressRange range) {
  const auto mask = static_cast<uintptr_t>(getpagesize()) - 1;
  return {range.start & ~mask, (range.end + mask) & ~mask};
}

std::vector<AddressRange> Mappings() {
  std::vector<AddressRange> mappings;
  const std::unique_ptr<FILE, int (*)(FILE*)> maps(fopen("/proc/self/maps", "re"), fclose);
  char* line = nullptr;
  size_t capacity = 0;
  while (maps && getline(&line, &capacity, maps.get()) > 0) {
    char* dash = nullptr;
    const uintptr_t start = strtoull(line, &dash, 16);
    mappings.push_back({start, strtoull(dash + 1, nullptr, 16)});
  }
  free(line);  // NOLINT(cppcoreguidelines-no-malloc): getline's
  return mappings;
}

}  // namespace

AddressRange RangeOf(const void* start, size_t bytes) {
  const auto address = reinterpret_cast<uintptr_t>(start);
  return {address, address + bytes};
}

std::vector<AddressRange> SpareRanges(std::vector<AddressRange> needed) {
  const auto thread = static_cast<uintptr_t>(pthread_self());
  needed.push_back({thread - kControlBlockBytes, thread + kControlBlockBytes});
  needed.push_back(RangeOf(&errno, sizeof(errno)));
  dl_iterate_phdr(AddNeededObject, &needed);

  const std::vector<AddressRange> mappings = Mappings();
  std::vector<AddressRange> spare;
  // The list is read while it is acted on, so it must be in a place that it spares. Each needed range splits one more.
  spare.reserve(mappings.size() + needed.size() + 1);
  needed.push_back(RangeOf(spare.data(), spare.capacity() * sizeof(AddressRange)));
  std::transform(needed.begin(), needed.end(), needed.begin(), WholePages);
  std::sort(needed.begin(), needed.end(), [](AddressRange a, AddressRange b) { return a.start < b.start; });
  for (auto [start, end] : mappings) {
    for (const AddressRange& kept : needed) {
      if (kept.end <= start || kept.start >= end) continue;
      if (kept.start > start) spare.push_back({start, kept.start});
      start = kept.end;
    }
    if (start < end) spare.push_back({start, end});
  }
  return spare;
}

}  // namespace perf_node
