#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "v8/v8_api.h"

namespace perf_node {

// What V8's heap holds about optimised code. It is valid until the event's handler returns.
struct OptimizedCode {
  // In V8's own encodings.
  std::string_view position_table;
  std::string_view inlining_positions;
  // The text of the function's script, as a tagged pointer.
  uintptr_t source;
};

// For the event that announces code of TurboFan or Maglev; nothing for any other, or in a V8 whose heap we do not know.
//
// V8's line-info events would need no such knowledge, but Maglev sends none, and they give the position of inlined code
// in its own script with nothing to tell it from the function's.
std::optional<OptimizedCode> InspectOptimizedCode(const JitEvent& event);

}  // namespace perf_node
