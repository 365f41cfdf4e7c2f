#include "unwind/frameless.h"

#include <algorithm>
#include <cstring>
#include <string_view>
#include <vector>

#include "unwind/x86_instruction.h"

namespace perf_node {
namespace {

constexpr size_t kMostInstructions = 256;
constexpr size_t kWindowSize = 512;
constexpr int64_t kDeepest = 4096;

// What one instruction says about the frame.
struct Effect {
  enum Kind {
    kNext,
    kBranch,       // To `amount` bytes from here, or on.
    kJump,         // To `amount` bytes from here.
    kPop,          // Adds `amount` to the stack pointer.
    kNoFrame,      // Returns or builds a frame, so there is none now.
    kHasFrame,     // Takes a frame down.
    kCall,         // Likely from a frame. It may never return, or may pop its arguments, so the path ends.
    kJumpUnknown,  // A tail call, unless it is a switch.
    kDeadEnd,
  };
  Kind kind;
  size_t size = 0;
  int64_t amount = 0;
};

Effect X86Effect(std::string_view code) {
  enum { kSp = 4, kBp = 5 };
  const auto decoded = X86Instruction::Decode(code);
  if (!decoded) return {Effect::kDeadEnd};
  const auto& [size, opcode, opcode_register, reg, rm, immediate] = *decoded;
  const int64_t target = static_cast<int64_t>(size) + static_cast<int32_t>(immediate);
  if (opcode / 8 == 0x50 / 8) return opcode_register == kBp ? Effect{Effect::kNoFrame} : Effect{Effect::kPop, size, -8};
  if (opcode / 8 == 0x58 / 8) return opcode_register == kBp ? Effect{Effect::kHasFrame} : Effect{Effect::kPop, size, 8};
  if (opcode / 16 == 0x7 || opcode / 16 == 0xf8) return {Effect::kBranch, size, target};
  switch (opcode) {
    case 0x68:  // push
    case 0x6a:
    case 0x9c:
      return {Effect::kPop, size, -8};
    case 0x8f:  // pop
    case 0x9d:
      return {Effect::kPop, size, 8};
    case 0x81:  // add, sub and the like, with a constant
    case 0x83:
      if (rm != kSp || reg == 7) return {Effect::kNext, size};
      return reg == 0 || reg == 5 ? Effect{Effect::kPop, size, reg == 0 ? immediate : -immediate}
                                  : Effect{Effect::kDeadEnd};
    case 0x01:  // add, sub and mov, into r/m
    case 0x29:
    case 0x89:
      return rm != kSp ? Effect{Effect::kNext, size} : Effect{reg == kBp ? Effect::kHasFrame : Effect::kDeadEnd};
    case 0x03:  // the same and lea, into reg
    case 0x2b:
    case 0x8b:
    case 0x8d:
      return reg != kSp ? Effect{Effect::kNext, size} : Effect{rm == kBp ? Effect::kHasFrame : Effect::kDeadEnd};
    case 0xc2:  // ret
    case 0xc3:
      return {Effect::kNoFrame};
    case 0xc9:  // leave
      return {Effect::kHasFrame};
    case 0xcc:  // int3, hlt, ud2
    case 0xf4:
    case 0xf0b:
      return {Effect::kDeadEnd};
    case 0xe8:
      return {Effect::kCall};
    case 0xe9:
    case 0xeb:
      return {Effect::kJump, size, target};
    case 0xff:
      if (reg % 8 == 6) return {Effect::kPop, size, -8};
      return reg % 8 == 2   ? Effect{Effect::kCall}
             : reg % 8 == 4 ? Effect{Effect::kJumpUnknown}
                            : Effect{Effect::kNext, size};
    default:
      return {Effect::kNext, size};
  }
}

Effect Arm64Effect(std::string_view code) {
  uint32_t word = 0;
  constexpr size_t kSize = sizeof word;
  if (code.size() < kSize) return {Effect::kDeadEnd};
  std::memcpy(&word, code.data(), kSize);
  const auto is = [word](uint32_t mask, uint32_t bits) { return (word & mask) == bits; };
  const auto offset = [word](int first_bit, int bits) {
    return int64_t{static_cast<int32_t>(word << (32 - first_bit - bits)) >> (32 - bits)} * 4;
  };
  if (is(0xfe407fff, 0xa8007bfd) || is(0xfffff01f, 0xd65f0000)) return {Effect::kNoFrame};  // stp x29, x30, [sp]; ret
  if (is(0xfe407c1f, 0xa840781d)) return {Effect::kHasFrame};                               // ldp x29, x30
  if (is(0xfc000000, 0x94000000) || is(0xfffffc1f, 0xd63f0000)) return {Effect::kCall};     // bl, blr
  if (is(0xfffffc1f, 0xd61f0000)) return {Effect::kJumpUnknown};                            // br
  if (is(0xffe0001f, 0xd4200000) || word == 0) return {Effect::kDeadEnd};                   // brk, udf
  if (is(0xfc000000, 0x14000000)) return {Effect::kJump, kSize, offset(0, 26)};             // b
  if (is(0x7e000000, 0x36000000)) return {Effect::kBranch, kSize, offset(5, 14)};           // tbz
  if (is(0xff000000, 0x54000000) || is(0x7e000000, 0x34000000)) {                           // b.cond, cbz
    return {Effect::kBranch, kSize, offset(5, 19)};
  }
  return {Effect::kNext, kSize};
}

std::optional<uint32_t> Plausible(int64_t depth) {
  return depth >= 0 && depth <= kDeepest ? std::optional<uint32_t>(depth) : std::nullopt;
}

}  // namespace

std::optional<uint32_t> FramelessDepth(const Machine& machine, uint64_t pc, const CodeReader& read) {
  struct Path {
    uint64_t pc;
    int64_t depth;
  };
  std::vector<Path> paths{{pc, 0}};
  std::vector<uint64_t> seen;
  std::string window;
  uint64_t window_start = 0;
  std::optional<uint32_t> at_tail_call;
  bool calls = false;

  while (!paths.empty() && seen.size() < kMostInstructions) {
    const auto [at, depth] = paths.back();
    paths.pop_back();
    if (std::find(seen.begin(), seen.end(), at) != seen.end()) continue;
    seen.push_back(at);
    if (at < window_start || at - window_start + X86Instruction::kLongest > window.size()) {
      window = read(window_start = at, kWindowSize);
    }
    const std::string_view code = std::string_view(window).substr(at - window_start);
    const auto [kind, size, amount] = machine.HasLinkRegister() ? Arm64Effect(code) : X86Effect(code);
    // A tail call may have moved the return address to make room for arguments. Another path can still tell.
    if (kind == Effect::kNoFrame && Plausible(depth)) return Plausible(depth);
    if (kind == Effect::kHasFrame) return std::nullopt;
    if (kind == Effect::kBranch || kind == Effect::kJump) paths.push_back({at + amount, depth});
    if (kind == Effect::kBranch || kind == Effect::kNext) paths.push_back({at + size, depth});
    if (kind == Effect::kPop) paths.push_back({at + size, depth + amount});
    if (kind == Effect::kJumpUnknown && !at_tail_call) at_tail_call = Plausible(depth);
    calls |= kind == Effect::kCall;
  }
  return calls ? std::nullopt : at_tail_call;
}

}  // namespace perf_node
