#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

namespace perf_node {

// As much of an x86-64 instruction as it takes to follow the stack pointer and the flow of control.
struct X86Instruction {
  static constexpr size_t kLongest = 15;

  size_t size = 0;
  // 0x0f?? for the two-byte map, and 0x38?? and 0x3a?? for the three-byte ones.
  unsigned opcode = 0;
  // The register in the opcode's low bits, and the two of the ModRM byte. `rm` is -1 where it is memory.
  int opcode_register = 0;
  int reg = -1;
  int rm = -1;
  int64_t immediate = 0;

  // Nothing for bytes that are cut short, or in an encoding (EVEX) that it does not know.
  static std::optional<X86Instruction> Decode(std::string_view code);
};

}  // namespace perf_node
