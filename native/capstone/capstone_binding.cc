#include <napi.h>

#include <cmath>
#include <stdexcept>

#include "capstone/disassembler.h"
#include "support/area.h"
#include "support/arguments.h"
#include "support/columns.h"

namespace perf_node {
namespace {

Napi::Value LoadError(const Napi::CallbackInfo& info) { return Napi::String::New(info.Env(), CapstoneError()); }

Napi::Value DisassembleCode(const Napi::CallbackInfo& info) {
  const double address = info[1].As<Napi::Number>().DoubleValue();
  const int set = AsInt(info[2]);
  const auto code = AsView<char>(info[0], napi_uint8_array);
  constexpr double kLimit = 0x1p63;
  if (!(std::abs(address) < kLimit)) throw Napi::RangeError::New(info.Env(), "no such address");
  if (set < 0 || set > static_cast<int>(InstructionSet::kArm64))
    throw Napi::RangeError::New(info.Env(), "no such instruction set");
  try {
    const Disassembly found =
        Disassemble({code.data, code.size}, static_cast<int64_t>(address), static_cast<InstructionSet>(set));
    auto result = Napi::Object::New(info.Env());
    result.Set("sizes", ToColumn(info.Env(), found.sizes));
    result.Set("text", found.text);
    return result;
  } catch (const std::runtime_error& error) {
    return Napi::String::New(info.Env(), error.what());
  }
}

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("loadError", Napi::Function::New<LoadError>(env));
  exports.Set("disassemble", Napi::Function::New<DisassembleCode>(env));
}

const Area kArea("capstone", Export);

}  // namespace
}  // namespace perf_node
