#include "capstone/x86_length.h"

#include <cstdint>
#include <string>

#include "unwind/x86_instruction.h"

namespace perf_node {
namespace {

// Segments and the address size: the only prefixes that may come before EVEX and XOP.
constexpr std::string_view kOuterPrefixes = "\x26\x2e\x36\x3e\x64\x65\x67";

// The size of what follows an EVEX or XOP prefix, which is laid out as after VEX. So decode it behind a made-up VEX
// prefix: map 2 has no immediate, and map 3 has a one-byte immediate.
size_t SizeAfterVex(unsigned map, std::string_view rest) {
  std::string code{'\xc4', static_cast<char>(map), '\0'};
  const size_t prefix = code.size();
  const auto instruction = X86Instruction::Decode(code.append(rest));
  return instruction ? instruction->size - prefix : X86Instruction::kLongest;
}

size_t UncheckedLength(std::string_view code) {
  const size_t at = code.find_first_not_of(kOuterPrefixes);
  const bool escapes = at != std::string_view::npos && at + 4 < code.size();
  const unsigned second = escapes ? static_cast<uint8_t>(code[at + 1]) : 0;
  if (escapes && code[at] == '\x62') {
    const unsigned map = second % 8;
    return at + 4 + SizeAfterVex(map == 1 || map == 3 ? map : 2, code.substr(at + 4));
  }
  // 0x8f is an XOP prefix only with a map of 8 or more. Otherwise it is POP.
  if (const unsigned map = second % 32; escapes && code[at] == '\x8f' && map >= 8)
    return at + 3 + SizeAfterVex(map == 8 ? 3 : 2, code.substr(at + 3)) + (map == 10 ? 4 : 0);
  const auto instruction = X86Instruction::Decode(code);
  return instruction ? instruction->size : 1;
}

}  // namespace

size_t X86Length(std::string_view code) {
  code = code.substr(0, X86Instruction::kLongest);
  const size_t length = UncheckedLength(code);
  return length <= code.size() ? length : 1;
}

}  // namespace perf_node
