#pragma once

#include <string>

#include "v8/v8_api.h"

namespace perf_node::code_log {

// For the event that announces new code: its table from offsets to positions in the script, as it follows the name in
// the log. Empty if the code has none.
std::string PositionTableOf(const JitEvent& event);

}  // namespace perf_node::code_log
