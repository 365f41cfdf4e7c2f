// The opcode maps are those of the Intel manual, volume 2, appendix A.
#include "unwind/x86_instruction.h"

#include <algorithm>
#include <initializer_list>

namespace perf_node {
namespace {

constexpr unsigned kRexWide = 8;
constexpr unsigned kRexReg = 4;
constexpr unsigned kRexBase = 1;

struct Range {
  Range(unsigned only) : first(only), last(only) {}  // NOLINT(google-explicit-constructor): lists read as tables
  Range(unsigned first, unsigned last) : first(first), last(last) {}
  unsigned first;
  unsigned last;
};

bool In(unsigned value, std::initializer_list<Range> ranges) {
  return std::any_of(ranges.begin(), ranges.end(),
                     [&](Range range) { return value - range.first <= range.last - range.first; });
}

bool HasModRm(unsigned opcode) {
  if (opcode < 0x40) return opcode % 8 < 4;
  if (opcode < 0x100) {
    return In(
        opcode,
        {0x63, 0x69, 0x6b, {0x80, 0x8f}, 0xc0, 0xc1, 0xc6, 0xc7, {0xd0, 0xd3}, {0xd8, 0xdf}, 0xf6, 0xf7, 0xfe, 0xff});
  }
  return !In(
      opcode,
      {{0xf05, 0xf09}, 0xf0b, {0xf30, 0xf37}, 0xf77, {0xf80, 0xf8f}, {0xfa0, 0xfa2}, {0xfa8, 0xfaa}, {0xfc8, 0xfcf}});
}

size_t ImmediateSize(const X86Instruction& instruction, bool wide, bool narrow) {
  const unsigned opcode = instruction.opcode;
  const size_t operand = narrow && !wide ? 2 : 4;
  if (opcode < 0x40) return opcode % 8 == 4 ? 1 : opcode % 8 == 5 ? operand : 0;
  if (In(opcode, {0xf6, 0xf7})) return instruction.reg % 8 > 1 ? 0 : opcode == 0xf6 ? 1 : operand;
  if (In(opcode, {0x6a, 0x6b, {0x70, 0x80}, 0x83, 0xa8, {0xb0, 0xb7}, 0xc0, 0xc1, 0xc6, 0xcd, {0xe0, 0xe7}, 0xeb}))
    return 1;
  if (In(opcode, {{0xf70, 0xf73}, 0xfa4, 0xfac, 0xfba, 0xfc2, {0xfc4, 0xfc6}, {0x3a00, 0x3aff}})) return 1;
  if (In(opcode, {0x68, 0x69, 0x81, 0xa9, 0xc7})) return operand;
  if (In(opcode, {0xe8, 0xe9, {0xf80, 0xf8f}})) return 4;
  if (In(opcode, {{0xb8, 0xbf}})) return wide ? 8 : operand;
  if (In(opcode, {{0xa0, 0xa3}})) return 8;
  return opcode == 0xc8 ? 3 : In(opcode, {0xc2, 0xca}) ? 2 : 0;
}

// Reads zeros past the end. Decode() detects that from the instruction's size.
class Reader {
 public:
  explicit Reader(std::string_view code) : code_(code) {}
  unsigned Next() { return at++ < code_.size() ? static_cast<uint8_t>(code_[at - 1]) : 0; }

  int64_t Signed(size_t size) {
    uint64_t value = 0;
    for (size_t i = 0; i < size; i++) value |= uint64_t{Next()} << (8 * i);
    const size_t unused = size == 0 ? 0 : 64 - 8 * size;
    return static_cast<int64_t>(value << unused) >> unused;
  }

  size_t at = 0;

 private:
  std::string_view code_;
};

unsigned ReadOpcode(unsigned first, Reader& reader) {
  if (first == 0xc4 || first == 0xc5) {
    const unsigned map = first == 0xc4 ? reader.Next() % 32 : 1;
    reader.Next();
    return (map == 1 ? 0xf00 : map == 2 ? 0x3800 : 0x3a00) | reader.Next();
  }
  if (first != 0x0f) return first;
  const unsigned second = reader.Next();
  return second == 0x38 || second == 0x3a ? second << 8 | reader.Next() : 0xf00 | second;
}

void ReadOperands(unsigned rex, Reader& reader, X86Instruction& instruction) {
  const unsigned modrm = reader.Next();
  const unsigned mode = modrm / 64;
  instruction.reg = static_cast<int>(modrm / 8 % 8 + ((rex & kRexReg) != 0 ? 8 : 0));
  if (mode == 3) {
    instruction.rm = static_cast<int>(modrm % 8 + ((rex & kRexBase) != 0 ? 8 : 0));
    return;
  }
  const unsigned base = modrm % 8 == 4 ? reader.Next() % 8 : modrm % 8;
  reader.at += mode == 1 ? 1 : mode == 2 || base == 5 ? 4 : 0;
}

}  // namespace

std::optional<X86Instruction> X86Instruction::Decode(std::string_view code) {
  Reader reader(code);
  unsigned byte = reader.Next();
  bool narrow = false;
  for (; In(byte, {0x26, 0x2e, 0x36, 0x3e, {0x64, 0x67}, 0xf0, 0xf2, 0xf3}); byte = reader.Next())
    narrow |= byte == 0x66;
  const unsigned rex = byte / 16 == 4 ? byte : 0;
  if (rex != 0) byte = reader.Next();
  if (byte == 0x62) return std::nullopt;

  X86Instruction instruction;
  instruction.opcode = ReadOpcode(byte, reader);
  instruction.opcode_register = static_cast<int>(instruction.opcode % 8 + ((rex & kRexBase) != 0 ? 8 : 0));
  if (HasModRm(instruction.opcode)) ReadOperands(rex, reader, instruction);
  instruction.immediate = reader.Signed(ImmediateSize(instruction, (rex & kRexWide) != 0, narrow));
  instruction.size = reader.at;
  return reader.at <= std::min(code.size(), kLongest) ? std::optional(instruction) : std::nullopt;
}

}  // namespace perf_node
