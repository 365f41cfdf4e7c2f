#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace perf_node {

struct AddressRange {
  uintptr_t start;
  uintptr_t end;
};

AddressRange RangeOf(const void* start, size_t bytes);

// What a forked copy of the calling thread can unmap and still make system calls through libc: everything but libc,
// the loader, this addon, the thread's control block and `needed`. Empty if /proc cannot be read.
std::vector<AddressRange> SpareRanges(std::vector<AddressRange> needed);

}  // namespace perf_node
