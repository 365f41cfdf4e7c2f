#include <algorithm>
#include <atomic>
#include <cerrno>
#include <ctime>

#include "support/area.h"
#include "support/arguments.h"
#include "support/clock.h"
#include "v8/listener.h"

namespace perf_node {
namespace {

constexpr int32_t kSmallestLogKb = 512;
constexpr int32_t kLargestLogKb = 1 << 20;

// Each JS environment has a thread and an isolate of its own.
thread_local void* listening_isolate = nullptr;

void Forget(void* isolate) {
  Listener::Get().WaitForReader();
  Listener::Get().Remove(isolate);
  listening_isolate = nullptr;
}

Napi::Value Listen(const Napi::CallbackInfo& info) {
  const std::string folder = AsString(info[0]);
  const size_t limit = static_cast<size_t>(std::clamp(AsInt(info[1]), kSmallestLogKb, kLargestLogKb)) << 10;
  if (!V8Api::Get().usable()) return Napi::Number::New(info.Env(), -ENOTSUP);
  void* isolate = V8Api::Get().CurrentIsolate();
  const int error = Listener::Get().Add(isolate, folder, limit, !info[2].ToBoolean());
  if (error == 0 && listening_isolate == nullptr) {
    listening_isolate = isolate;
    napi_add_env_cleanup_hook(info.Env(), Forget, isolate);
  }
  return Napi::Number::New(info.Env(), -error);
}

void StopListening(const Napi::CallbackInfo& info) {
  if (listening_isolate == nullptr) return;
  V8Api::Get().StopListening(listening_isolate);
  napi_remove_env_cleanup_hook(info.Env(), Forget, listening_isolate);
  Forget(listening_isolate);
}

// V8 aborts if a flag changes after it was told to freeze them. A worker may have been given other arguments.
bool MayChangeFlags(Napi::Env env) {
  static std::atomic<bool> frozen = false;
  std::string arguments = "," + env.Global().Get("process").ToObject().Get("execArgv").ToString().Utf8Value();
  std::replace(arguments.begin(), arguments.end(), '_', '-');
  if (arguments.find(",--freeze-flags-after-init") != std::string::npos) frozen = true;
  return !frozen;
}

// Under --jitless, which also takes WebAssembly away, V8 would crash for lack of executable memory.
bool MaySeparateInterpretedFrames(Napi::Env env) { return MayChangeFlags(env) && env.Global().Has("WebAssembly"); }

Napi::Value StandBy(const Napi::CallbackInfo& info) {
  const bool may_set_flag = MaySeparateInterpretedFrames(info.Env());
  return Napi::Boolean::New(info.Env(),
                            V8Api::Get().usable() && Listener::Get().StandBy(AsString(info[0]), may_set_flag));
}

void DropBytecode(const Napi::CallbackInfo& info) {
  // V8's flags belong to the process, so a worker would disturb the other threads.
  if (listening_isolate != nullptr && MayChangeFlags(info.Env()) && IsMainThread())
    V8Api::Get().DropBytecode(listening_isolate);
}

void SeparateInterpretedFrames(const Napi::CallbackInfo& info) {
  if (listening_isolate != nullptr && MaySeparateInterpretedFrames(info.Env()))
    V8Api::Get().SeparateInterpretedFrames();
}

void CollectGarbage(const Napi::CallbackInfo& /*info*/) {
  if (V8Api::Get().usable()) V8Api::Get().CollectGarbage(V8Api::Get().CurrentIsolate());
}

void OptimiseLess(const Napi::CallbackInfo& /*info*/) {
  if (V8Api::Get().usable()) V8Api::Get().SaveBattery(V8Api::Get().CurrentIsolate());
}

void CompactEarly(const Napi::CallbackInfo& /*info*/) { Listener::Get().CompactEarly(); }

Napi::Value Usable(const Napi::CallbackInfo& info) { return Napi::Boolean::New(info.Env(), V8Api::Get().usable()); }

Napi::Value ClockOffset(const Napi::CallbackInfo& info) {
  const clockid_t clock = AsInt(info[0]);
  int64_t offset = 0;
  // Preemption between the clock readings would spoil the result, so try a few times and keep the quickest attempt.
  int64_t tightest = INT64_MAX;
  for (int attempt = 0; attempt < 5 && clock != CLOCK_MONOTONIC; attempt++) {
    const int64_t before = MonotonicNs();
    timespec now{};
    if (clock_gettime(clock, &now) != 0) break;
    const int64_t window = MonotonicNs() - before;
    if (window < tightest) offset = now.tv_sec * 1'000'000'000 + now.tv_nsec - before - window / 2;
    tightest = std::min(tightest, window);
  }
  return Napi::BigInt::New(info.Env(), offset);
}

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("listen", Napi::Function::New<Listen>(env));
  exports.Set("standBy", Napi::Function::New<StandBy>(env));
  exports.Set("stopListening", Napi::Function::New<StopListening>(env));
  exports.Set("dropBytecode", Napi::Function::New<DropBytecode>(env));
  exports.Set("separateInterpretedFrames", Napi::Function::New<SeparateInterpretedFrames>(env));
  exports.Set("compactEarly", Napi::Function::New<CompactEarly>(env));
  exports.Set("collectGarbage", Napi::Function::New<CollectGarbage>(env));
  exports.Set("optimiseLess", Napi::Function::New<OptimiseLess>(env));
  exports.Set("usable", Napi::Function::New<Usable>(env));
  exports.Set("clockOffset", Napi::Function::New<ClockOffset>(env));
}

const Area kArea("v8", Export);

}  // namespace
}  // namespace perf_node
