#include <napi.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstddef>
#include <cstdint>

#include "support/area.h"
#include "support/arguments.h"

namespace perf_node {
namespace {

Napi::Value RobustListHead(const Napi::CallbackInfo& info) {
  uintptr_t head = 0;
  size_t size = 0;
  if (syscall(SYS_get_robust_list, AsInt(info[0]), &head, &size) != 0) head = 0;
  return Napi::Number::New(info.Env(), static_cast<double>(head));
}

void Export(Napi::Env env, Napi::Object exports) { exports.Set("head", Napi::Function::New<RobustListHead>(env)); }

const Area kArea("robustList", Export);

}  // namespace
}  // namespace perf_node
