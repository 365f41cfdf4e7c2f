#pragma once

#include <cstddef>

namespace perf_node {

// The layout of v8::JitCodeEvent (v8-callbacks.h) in the V8 versions that V8Api accepts. It is restated here because
// one binary serves every Node version, and so is built without V8's headers.
struct JitEvent {
  static constexpr int kAdded = 0;
  static constexpr int kMoved = 1;
  static constexpr int kBytecode = 0;

  struct Name {
    const char* text;
    size_t length;
  };

  int type;
  int code_type;
  const void* start;
  size_t size;
  void* script;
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

  // False where a function is missing or the version is not one whose JitEvent we know. Call nothing else then.
  [[nodiscard]] bool usable() const { return usable_; }
  [[nodiscard]] void* CurrentIsolate() const { return current_isolate_(); }
  // On the isolate's own thread. Walks the heap, and reports the code that exists before it returns.
  void Listen(void* isolate, Handler handler) const { set_handler_(isolate, kEnumerateExisting, handler); }
  void StopListening(void* isolate) const { set_handler_(isolate, 0, nullptr); }
  // On the isolate's own thread. Collects garbage, and with it the bytecode of every function that is not running.
  // V8 compiles each again when it is next called.
  void DropBytecode(void* isolate) const;

 private:
  static constexpr int kEnumerateExisting = 1;

  V8Api();

  void* (*current_isolate_)() = nullptr;
  void (*set_handler_)(void* isolate, int options, Handler handler) = nullptr;
  void (*set_flags_)(const char* flags) = nullptr;
  void (*collect_garbage_)(void* isolate) = nullptr;
  bool usable_ = false;
};

}  // namespace perf_node
