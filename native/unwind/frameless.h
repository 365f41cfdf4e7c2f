#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "unwind/machine.h"

namespace perf_node {

// Gives up to `size` bytes of code.
using CodeReader = std::function<std::string(uint64_t address, size_t size)>;

// For code that has no unwind table, such as V8's builtins and some linkers' PLT: whether it is without a frame at
// `pc`, judging by what it does next. If so, gives how far above the stack pointer its return address is, which is
// 0 where a link register holds that.
std::optional<uint32_t> FramelessDepth(const Machine& machine, uint64_t pc, const CodeReader& read);

}  // namespace perf_node
