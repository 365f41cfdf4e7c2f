#include "v8/v8_api.h"

#include <dlfcn.h>

#include <cstdlib>

namespace perf_node {
namespace {

template <typename Function>
bool Find(Function*& function, const char* name) {
  function = reinterpret_cast<Function*>(dlsym(RTLD_DEFAULT, name));
  return function != nullptr;
}

// musl's loader may accept a binary that was built for glibc, which then misbehaves.
bool RunsOnOwnLibc() {
  const bool glibc = dlsym(RTLD_DEFAULT, "gnu_get_libc_version") != nullptr;
#ifdef __GLIBC__
  return glibc;
#else
  return !glibc;
#endif
}

// For a version such as "12.4.254.21-node.27".
v8::Version ParseVersion(const char* version) {
  char* rest = nullptr;
  const long major = std::strtol(version, &rest, 10);
  return *rest == '.' ? v8::Version{major, std::strtol(rest + 1, nullptr, 10)} : v8::Version{};
}

}  // namespace

V8Api::V8Api() {
  const char* (*version)() = nullptr;
  if (RunsOnOwnLibc() && Find(version, "_ZN2v82V810GetVersionEv")) version_ = ParseVersion(version());
  if (auto binary = v8::Binary::OfOwnProcess()) binary_ = std::make_shared<const v8::Binary>(std::move(*binary));
  Find(save_battery_, "_ZN2v87Isolate19SetBatterySaverModeEb");
  found_ =
      version_ != v8::Version() && Find(current_isolate_, "_ZN2v87Isolate10GetCurrentEv") &&
      Find(set_flags_, "_ZN2v82V818SetFlagsFromStringEPKc") &&
      Find(collect_garbage_, "_ZN2v87Isolate26MemoryPressureNotificationENS_19MemoryPressureLevelE") &&
      Find(set_handler_, "_ZN2v87Isolate22SetJitCodeEventHandlerENS_19JitCodeEventOptionsEPFvPKNS_12JitCodeEventEE");
}

v8::Grant V8Api::OwnGrant() const {
  return v8::GrantFor(binary_ ? binary_->id() : v8::FileId(), version_).value_or(v8::Grant());
}

std::shared_ptr<const v8::Layout> V8Api::MakeLayout() const {
  return binary_ ? v8::Layout::Of(binary_, OwnGrant()) : nullptr;
}

void V8Api::DropBytecode(void* isolate) const {
  set_flags_("--stress-flush-code");
  // This collects once, where LowMemoryNotification goes on until nothing more is freed.
  collect_garbage_(isolate, kCriticalPressure);
  // Reset the flag, because a flag that differs from its default changes the hash by which V8 accepts a code cache.
  set_flags_("--no-stress-flush-code");
}

const V8Api& V8Api::Get() {
  // Never destroyed: workers may still compile while the process exits.
  static const auto* const api = new V8Api();
  return *api;
}

}  // namespace perf_node
