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

namespace perf_node {
namespace {

Napi::Value OpenPrivateTracefs(const Napi::CallbackInfo& info) {
  const UniqueFd context(static_cast<int>(syscall(SYS_fsopen, "tracefs", FSOPEN_CLOEXEC)));
  const bool made = context.valid() && syscall(SYS_fsconfig, context.get(), FSCONFIG_CMD_CREATE, 0L, 0L, 0) == 0;
  const auto root = static_cast<int>(made ? syscall(SYS_fsmount, context.get(), FSMOUNT_CLOEXEC, 0) : -1);
  return Napi::Number::New(info.Env(), root < 0 ? -errno : root);
}

Napi::Value Signature(const Napi::CallbackInfo& info) {
  const std::unique_ptr<char, decltype(&std::free)> text(
      abi::__cxa_demangle(AsString(info[0]).c_str(), nullptr, nullptr, nullptr), &std::free);
  return Napi::String::New(info.Env(), text ? text.get() : "");
}

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("openPrivateTracefs", Napi::Function::New<OpenPrivateTracefs>(env));
  exports.Set("signature", Napi::Function::New<Signature>(env));
}

const Area kArea("uprobe", Export);

}  // namespace
}  // namespace perf_node
