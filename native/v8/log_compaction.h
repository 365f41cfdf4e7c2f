#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <unordered_set>

namespace perf_node::code_log {

// The entries that may still describe live code, oldest first, with moves applied. V8 never reports that code is
// gone, so code counts as live until its isolate ends or other code takes its place. Where that is more than
// `budget` bytes, the oldest lose their descriptions, and if that is not enough the oldest are left out. The source
// maps of the newest code may take up half of the budget.
std::string Compact(std::string_view entries, const std::unordered_set<uint32_t>& live_isolates, size_t budget);

}  // namespace perf_node::code_log
