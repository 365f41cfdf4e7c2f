// Code whose instructions, branches and stack are known, for `doctor --verify`.
#include <sched.h>

#include <array>
#include <cerrno>
#include <cstdint>
#include <memory>

#include "support/area.h"
#include "support/arguments.h"

namespace perf_node {
namespace {

// The first address of the loop, the one after its last, and the return addresses of the two innermost calls.
using Landmarks = std::array<uintptr_t, 4>;

// Asking for the frame's address makes the compiler keep a frame pointer, whatever its options.
[[gnu::always_inline]] inline void KeepAlive(const void* frame) { asm volatile("" : : "r"(frame) : "memory"); }

// Each turn is two instructions, one of them a branch.
[[gnu::noinline]] void KnownLoop(uint64_t turns, Landmarks& marks) {
  uintptr_t start = 0;
  uintptr_t end = 0;
#if defined(__x86_64__)
  asm volatile("lea 1f(%%rip), %1; lea 2f(%%rip), %2; 1: sub $1, %0; jnz 1b; 2:"
               : "+r"(turns), "=&r"(start), "=&r"(end)
               :
               : "cc");
#elif defined(__aarch64__)
  asm volatile("adr %1, 1f; adr %2, 2f; 1: subs %0, %0, #1; b.ne 1b; 2:"
               : "+r"(turns), "=&r"(start), "=&r"(end)
               :
               : "cc");
#endif
  marks = {start, end, reinterpret_cast<uintptr_t>(__builtin_return_address(0)), 0};
  KeepAlive(__builtin_frame_address(0));
}

[[gnu::noinline]] void CallKnownLoop(uint64_t turns, Landmarks& marks) {
  KnownLoop(turns, marks);
  marks.back() = reinterpret_cast<uintptr_t>(__builtin_return_address(0));
  KeepAlive(__builtin_frame_address(0));
}

Napi::Value RunKnownLoop(const Napi::CallbackInfo& info) {
  const int turns = AsInt(info[0]);
  const auto out = AsView<uint64_t>(info[1], napi_biguint64_array);
  Landmarks marks{};
  if (turns < 1 || out.size != marks.size()) throw Napi::RangeError::New(info.Env(), "bad turns or landmarks");
  CallKnownLoop(static_cast<uint64_t>(turns), marks);
  for (size_t i = 0; i < marks.size(); i++) out.data[i] = marks[i];
  return info.Env().Undefined();
}

Napi::Value MoveThreadTo(const Napi::CallbackInfo& info) {
  constexpr int kMostCpus = 16384;
  const int cpu = AsInt(info[0]);
  const std::unique_ptr<cpu_set_t, void (*)(cpu_set_t*)> set(CPU_ALLOC(kMostCpus), [](cpu_set_t* s) { CPU_FREE(s); });
  if (!set || cpu < 0 || cpu >= kMostCpus) return Napi::Number::New(info.Env(), -EINVAL);
  const size_t bytes = CPU_ALLOC_SIZE(kMostCpus);
  CPU_ZERO_S(bytes, set.get());
  CPU_SET_S(static_cast<size_t>(cpu), bytes, set.get());
  return Napi::Number::New(info.Env(), sched_setaffinity(0, bytes, set.get()) == 0 ? 0 : -errno);
}

void ExportKnownCode(Napi::Env env, Napi::Object exports) {
  exports.Set("runLoop", Napi::Function::New<RunKnownLoop>(env));
  exports.Set("moveThreadTo", Napi::Function::New<MoveThreadTo>(env));
}

const Area kArea("knownCode", ExportKnownCode);

}  // namespace
}  // namespace perf_node
