#pragma once

#include <cstddef>
#include <string_view>

namespace perf_node {

// The size of the x86-64 instruction that `code` starts with, by its encoding alone, so that it holds for opcodes
// newer than capstone. 1 for bytes that are no whole instruction.
size_t X86Length(std::string_view code);

}  // namespace perf_node
