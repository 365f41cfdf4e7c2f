#pragma once

#include <cstddef>
#include <cstdint>

#include "v8/heap/layout.h"

namespace perf_node {

// The layout of v8::JitCodeEvent (v8-callbacks.h) in every known version of V8. It is restated here because
// one binary serves every Node version, and so is built without V8's headers.
struct JitEvent {
  static constexpr int kAdded = 0;
  static constexpr int kMoved = 1;
  static constexpr int kBytecode = 0;
  static constexpr int kMachineCode = 1;
  static constexpr int kWebAssembly = 2;

  struct Name {
    const char* text;
    size_t length;
  };

  int type;
  int code_type;
  const void* start;
  size_t size;
  // A handle of the function, despite its name. Null for code that has no script.
  const uintptr_t* script;
  void* user_data;
  void* wasm_source_info;
  union {
    Name name;
    const void* new_start;
    size_t line_info[3];  // NOLINT(modernize-avoid-c-arrays)
  };
  void* isolate;
};

// The few functions of V8 that the listener needs, found in the running program.
class V8Api {
 public:
  using Handler = void (*)(const JitEvent* event);

  static const V8Api& Get();

  // False where a function is missing, or the version is unknown and has not passed its self-test. Call nothing else
  // then.
  [[nodiscard]] bool usable() const { return found_ && OwnGrant().names; }
  // Null where the heap cannot be read.
  [[nodiscard]] std::shared_ptr<const v8::Layout> MakeLayout() const;
  [[nodiscard]] void* CurrentIsolate() const { return current_isolate_(); }
  // On the isolate's own thread. With `existing` it walks the heap, and reports the code there before it returns.
  void Listen(void* isolate, Handler handler, bool existing) const {
    set_handler_(isolate, existing ? kEnumerateExisting : 0, handler);
  }
  void StopListening(void* isolate) const { set_handler_(isolate, 0, nullptr); }
  // From now on, each newly compiled function gets its own copy of the interpreter's entry, to identify it in stacks.
  void SeparateInterpretedFrames() const { set_flags_("--interpreted-frames-native-stack"); }
  // Keeps TurboFan away from one isolate, where V8 has such a mode. V8's other compilers go on.
  void SaveBattery(void* isolate) const {
    if (save_battery_ != nullptr) save_battery_(isolate, true);
  }
  // On the isolate's own thread. Collects garbage, and gives the freed pages back to the system.
  void CollectGarbage(void* isolate) const { collect_garbage_(isolate, kCriticalPressure); }
  // On the isolate's own thread. Collects garbage, and with it the bytecode of every function that is not running.
  // V8 compiles each again when it is next called.
  void DropBytecode(void* isolate) const;

 private:
  static constexpr int kEnumerateExisting = 1;
  static constexpr int kCriticalPressure = 2;

  V8Api();
  [[nodiscard]] v8::Grant OwnGrant() const;

  void* (*current_isolate_)() = nullptr;
  void (*set_handler_)(void* isolate, int options, Handler handler) = nullptr;
  void (*set_flags_)(const char* flags) = nullptr;
  void (*collect_garbage_)(void* isolate, int pressure) = nullptr;
  void (*save_battery_)(void* isolate, bool enabled) = nullptr;
  v8::Version version_;
  // Null where its file cannot be read, as without /proc.
  std::shared_ptr<const v8::Binary> binary_;
  bool found_ = false;
};

}  // namespace perf_node
