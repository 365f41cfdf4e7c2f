// src/native/uprobe.ts describes each function.
#include <cxxabi.h>
#include <linux/mount.h>
#include <sys/syscall.h>

#include <cerrno>
#include <cstdlib>
#include <memory>

#include "support/area.h"
#include "support/arguments.h"
#include "support/unique_fd.h"
#include "unwind/x86_instruction.h"
#include "uprobe/function_search.h"

namespace perf_node {
namespace {

Napi::Value OpenPrivateTracefs(const Napi::CallbackInfo& info) {
  const UniqueFd context(static_cast<int>(syscall(SYS_fsopen, "tracefs", FSOPEN_CLOEXEC)));
  const bool made = context.valid() && syscall(SYS_fsconfig, context.get(), FSCONFIG_CMD_CREATE, 0L, 0L, 0) == 0;
  const auto root = static_cast<int>(made ? syscall(SYS_fsmount, context.get(), FSMOUNT_CLOEXEC, 0) : -1);
  return Napi::Number::New(info.Env(), root < 0 ? -errno : root);
}

Napi::Value X86InstructionSize(const Napi::CallbackInfo& info) {
  const auto code = AsView<char>(info[0], napi_uint8_array);
  const auto instruction = X86Instruction::Decode({code.data, code.size});
  return Napi::Number::New(info.Env(), instruction ? static_cast<double>(instruction->size) : 0);
}

Napi::Value Signature(const Napi::CallbackInfo& info) {
  const std::unique_ptr<char, decltype(&std::free)> text(
      abi::__cxa_demangle(AsString(info[0]).c_str(), nullptr, nullptr, nullptr), &std::free);
  return Napi::String::New(info.Env(), text ? text.get() : "");
}

#if PERF_NODE_HAS_LIBDW

Napi::Value Functions(const Napi::CallbackInfo& info) {
  if (!LibdwError().empty()) throw Napi::Error::New(info.Env(), LibdwError());
  const ElfModule module(AsInt(info[1]), AsInt(info[2]), AsInt(info[3]));
  auto list = Napi::Array::New(info.Env());
  if (module.get() == nullptr) return list;
  for (const FunctionSymbol& symbol : FindFunctions(module, AsString(info[0]))) {
    auto entry = Napi::Object::New(info.Env());
    entry.Set("name", symbol.name);
    entry.Set("address", static_cast<double>(symbol.address));
    entry.Set("size", static_cast<double>(symbol.size));
    entry.Set("isIndirect", symbol.is_indirect);
    list.Set(list.Length(), entry);
  }
  return list;
}

Napi::Value InlinedCalls(const Napi::CallbackInfo& info) {
  if (!LibdwError().empty()) throw Napi::Error::New(info.Env(), LibdwError());
  const ElfModule module(AsInt(info[1]), AsInt(info[2]), AsInt(info[3]));
  auto list = Napi::Array::New(info.Env());
  if (module.get() == nullptr) return list;
  for (const auto& [name, count] : CountInlinedCalls(module, AsString(info[0]))) {
    auto entry = Napi::Object::New(info.Env());
    entry.Set("name", name);
    entry.Set("count", count);
    list.Set(list.Length(), entry);
  }
  return list;
}

#endif

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("openPrivateTracefs", Napi::Function::New<OpenPrivateTracefs>(env));
  exports.Set("x86InstructionSize", Napi::Function::New<X86InstructionSize>(env));
  exports.Set("signature", Napi::Function::New<Signature>(env));
#if PERF_NODE_HAS_LIBDW
  exports.Set("functions", Napi::Function::New<Functions>(env));
  exports.Set("inlinedCalls", Napi::Function::New<InlinedCalls>(env));
#endif
}

const Area kArea("uprobe", Export);

}  // namespace
}  // namespace perf_node
