#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace perf_node {

enum class InstructionSet : uint8_t { kX86Att, kX86Intel, kArm64 };

struct Disassembly {
  // The size of each instruction. Together they cover all of the code.
  std::vector<uint8_t> sizes;
  // "MNEMONIC\tOPERANDS\n" for each. Both parts are empty for an unknown instruction.
  std::string text;
};

// Empty when capstone is usable, else why not.
const std::string& CapstoneError();

// `address` is that of the first byte. Throws std::runtime_error where capstone or its support for `set` is missing.
Disassembly Disassemble(std::string_view code, uint64_t address, InstructionSet set);

}  // namespace perf_node
