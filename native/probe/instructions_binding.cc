#include <cmath>
#include <cstdint>
#include <vector>

#include "support/area.h"
#include "support/arguments.h"
#include "support/columns.h"
#include "unwind/x86_instruction.h"

namespace perf_node {
namespace {

// As in src/native/debug-info.ts.
enum class Flow : uint8_t { kNext, kBranch, kJump, kReturn };

bool IsDirectJump(unsigned opcode) { return opcode == 0xe9 || opcode == 0xeb; }

Flow FlowOf(const X86Instruction& instruction) {
  const unsigned opcode = instruction.opcode;
  if (opcode / 16 == 0x7 || opcode / 16 == 0xf8 || opcode / 4 == 0xe0 / 4) return Flow::kBranch;
  if (IsDirectJump(opcode) || (opcode == 0xff && instruction.reg % 8 == 4)) return Flow::kJump;
  return opcode == 0xc2 || opcode == 0xc3 ? Flow::kReturn : Flow::kNext;
}

Napi::Value X86Instructions(const Napi::CallbackInfo& info) {
  const auto code = AsView<char>(info[0], napi_uint8_array);
  std::vector<double> starts{0};
  std::vector<double> flows;
  std::vector<double> targets;
  for (size_t at = 0; const auto instruction = X86Instruction::Decode({code.data + at, code.size - at});) {
    at += instruction->size;
    starts.push_back(static_cast<double>(at));
    const Flow flow = FlowOf(*instruction);
    flows.push_back(static_cast<double>(flow));
    const bool is_direct = flow == Flow::kBranch || IsDirectJump(instruction->opcode);
    targets.push_back(is_direct ? starts.back() + double(instruction->immediate) : NAN);
  }
  auto object = Napi::Object::New(info.Env());
  object.Set("starts", ToColumn(info.Env(), starts));
  object.Set("flows", ToColumn(info.Env(), flows));
  object.Set("targets", ToColumn(info.Env(), targets));
  return object;
}

void ExportInstructions(Napi::Env env, Napi::Object exports) {
  exports.Set("x86Instructions", Napi::Function::New<X86Instructions>(env));
}

const Area kInstructionsArea("instructions", ExportInstructions);

}  // namespace
}  // namespace perf_node
