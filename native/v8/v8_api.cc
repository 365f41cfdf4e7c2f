#include "v8/v8_api.h"

#include <dlfcn.h>

#include <cstdlib>

namespace perf_node {
namespace {

// Node 20 to Node 24. Compare JitEvent with the new v8-callbacks.h before widening this.
constexpr V8Version kOldestV8{11, 3};
constexpr V8Version kNewestV8{13, 6};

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
V8Version ParseVersion(const char* version) {
  char* rest = nullptr;
  const long major = std::strtol(version, &rest, 10);
  return *rest == '.' ? V8Version{major, std::strtol(rest + 1, nullptr, 10)} : V8Version{};
}

}  // namespace

V8Api::V8Api() {
  const char* (*version)() = nullptr;
  if (RunsOnOwnLibc() && Find(version, "_ZN2v82V810GetVersionEv")) version_ = ParseVersion(version());
  usable_ =
      version_ >= kOldestV8 && version_ <= kNewestV8 && Find(script_id_, "_ZNK2v813UnboundScript5GetIdEv") &&
      Find(string_length_, "_ZNK2v86String6LengthEv") &&
      Find(write_string_, "_ZNK2v86String5WriteEPNS_7IsolateEPtiii") &&
      Find(current_isolate_, "_ZN2v87Isolate10GetCurrentEv") && Find(set_flags_, "_ZN2v82V818SetFlagsFromStringEPKc") &&
      Find(collect_garbage_, "_ZN2v87Isolate26MemoryPressureNotificationENS_19MemoryPressureLevelE") &&
      Find(set_handler_, "_ZN2v87Isolate22SetJitCodeEventHandlerENS_19JitCodeEventOptionsEPFvPKNS_12JitCodeEventEE");
}

void V8Api::DropBytecode(void* isolate) const {
  set_flags_("--stress-flush-code");
  // This collects once, where LowMemoryNotification goes on until nothing more is freed.
  collect_garbage_(isolate, kCriticalPressure);
  // Back at its default, the flag no longer counts in the hash by which V8 accepts a code cache.
  set_flags_("--no-stress-flush-code");
}

const V8Api& V8Api::Get() {
  static const V8Api api;
  return api;
}

}  // namespace perf_node
