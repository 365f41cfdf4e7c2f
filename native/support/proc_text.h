#pragma once

#include <fcntl.h>

#include <array>
#include <cstdint>
#include <cstdlib>
#include <string_view>

#include "support/unique_fd.h"

namespace perf_node {

using ProcText = std::array<char, 512>;

// Empty where there is no /proc.
inline ProcText ReadProc(const char* path) {
  const UniqueFd file(open(path, O_RDONLY | O_CLOEXEC));
  ProcText text{};
  if (!file.valid() || read(file.get(), text.data(), text.size() - 1) <= 0) return {};
  return text;
}

// What our time namespace adds to CLOCK_MONOTONIC. The kernel stamps samples without it.
// The file starts with "monotonic SECONDS NANOSECONDS".
inline int64_t TimeNamespaceOffset() {
  constexpr std::string_view kClock = "monotonic";
  const ProcText text = ReadProc("/proc/self/timens_offsets");
  if (std::string_view(text.data(), kClock.size()) != kClock) return 0;
  char* rest = nullptr;
  const int64_t seconds = std::strtoll(text.data() + kClock.size(), &rest, 10);
  return seconds * 1'000'000'000 + std::strtoll(rest, nullptr, 10);
}

}  // namespace perf_node
