#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>

namespace perf_node {

// The layout of v8::JitCodeEvent (v8-callbacks.h) in the V8 versions that V8Api accepts. It is restated here because
// one binary serves every Node version, and so is built without V8's headers.
struct JitEvent {
  static constexpr int kAdded = 0;
  static constexpr int kMoved = 1;
  static constexpr int kBytecode = 0;
  static constexpr int kMachineCode = 1;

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

// Major and minor.
using V8Version = std::pair<long, long>;

// The few functions of V8 that the listener needs, found in the running program.
class V8Api {
 public:
  using Handler = void (*)(const JitEvent* event);

  static const V8Api& Get();

  // False where a function is missing or the version is not one whose JitEvent we know. Call nothing else then.
  [[nodiscard]] bool usable() const { return usable_; }
  [[nodiscard]] V8Version version() const { return version_; }
  [[nodiscard]] void* CurrentIsolate() const { return current_isolate_(); }
  // On the isolate's own thread. Walks the heap, and reports the code that exists before it returns.
  void Listen(void* isolate, Handler handler) const { set_handler_(isolate, kEnumerateExisting, handler); }
  void StopListening(void* isolate) const { set_handler_(isolate, 0, nullptr); }
  // From now on, each function that V8 compiles gets its own copy of the interpreter's entry, by which stacks tell it.
  void SeparateInterpretedFrames() const { set_flags_("--interpreted-frames-native-stack"); }
  // On the isolate's own thread. Collects garbage, and with it the bytecode of every function that is not running.
  // V8 compiles each again when it is next called.
  void DropBytecode(void* isolate) const;

  // These take handles, which are pointers to tagged pointers, and allocate nothing in V8's heap.
  [[nodiscard]] int ScriptId(const uintptr_t* function) const { return script_id_(function); }
  [[nodiscard]] int StringLength(const uintptr_t* string) const { return string_length_(string); }
  // The string must be flat, as a script's is once V8 has counted its lines to name some code.
  void ReadString(void* isolate, const uintptr_t* string, int from, int count, uint16_t* units) const {
    write_string_(string, isolate, units, from, count, kNoNullTermination);
  }

 private:
  static constexpr int kEnumerateExisting = 1;
  static constexpr int kCriticalPressure = 2;
  static constexpr int kNoNullTermination = 2;

  V8Api();

  void* (*current_isolate_)() = nullptr;
  void (*set_handler_)(void* isolate, int options, Handler handler) = nullptr;
  void (*set_flags_)(const char* flags) = nullptr;
  void (*collect_garbage_)(void* isolate, int pressure) = nullptr;
  int (*script_id_)(const uintptr_t* function) = nullptr;
  int (*string_length_)(const uintptr_t* string) = nullptr;
  int (*write_string_)(const uintptr_t* string, void* isolate, uint16_t* units, int from, int count,
                       int options) = nullptr;
  V8Version version_;
  bool usable_ = false;
};

}  // namespace perf_node
