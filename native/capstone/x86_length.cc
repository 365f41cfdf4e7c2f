#include "capstone/x86_length.h"

#include <cstdint>
#include <string>

#include "unwind/x86_instruction.h"

namespace perf_node {
namespace {

constexpr char kEvex = '\x62';
constexpr char kVex = '\xc4';
constexpr size_t kEvexSize = 4;
// Segments and the address size: the only prefixes that may come before EVEX.
constexpr std::string_view kPrefixes = "\x26\x2e\x36\x3e\x64\x65\x67";

}  // namespace

size_t X86Length(std::string_view code) {
  code = code.substr(0, X86Instruction::kLongest);
  const size_t at = code.find_first_not_of(kPrefixes);
  if (at == std::string_view::npos || code[at] != kEvex || at + kEvexSize > code.size()) {
    const auto instruction = X86Instruction::Decode(code);
    return instruction ? instruction->size : 1;
  }
  // What follows EVEX is laid out as after the three-byte VEX. Maps 5 and 6, like map 2, have no immediates.
  const unsigned map = static_cast<uint8_t>(code[at + 1]) % 8;
  std::string shorter{kVex, static_cast<char>(map == 1 || map == 3 ? map : 2), '\0'};
  const auto instruction = X86Instruction::Decode(shorter.append(code.substr(at + kEvexSize)));
  return instruction ? at + 1 + instruction->size : 1;
}

}  // namespace perf_node
