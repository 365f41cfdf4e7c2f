#include "v8/heap_objects.h"

#include <dlfcn.h>

#include <array>
#include <cstring>
#include <string>

namespace perf_node {
namespace {

constexpr int kWord = 8;
constexpr int kLengthOfArray = 8;
constexpr int kItemsOfArray = 16;
constexpr int kCodeOfInstructions = 8;
constexpr uintptr_t kHeapPage = uintptr_t{256} << 10;

// What V8 does not publish, and so has been checked for these versions alone.
struct KnownVersion {
  V8Version version;
  int deoptimization_data;
  int position_table;
  const char* script_field;
  const char* table_type;
  const char* data_type;
  const char* inlinings_type;
};

constexpr const char* kScript = "class_SharedFunctionInfo__script__Tagged_HeapObject_";
constexpr const char* kScriptOrDebugInfo = "class_SharedFunctionInfo__script_or_debug_info__HeapObject";
constexpr const char* kBytes = "type_ByteArray__BYTE_ARRAY_TYPE";
constexpr const char* kTrustedBytes = "type_TrustedByteArray__TRUSTED_BYTE_ARRAY_TYPE";
constexpr const char* kArray = "type_FixedArray__FIXED_ARRAY_TYPE";
constexpr const char* kTrustedArray = "type_TrustedFixedArray__TRUSTED_FIXED_ARRAY_TYPE";
constexpr const char* kProtectedArray = "type_ProtectedFixedArray__PROTECTED_FIXED_ARRAY_TYPE";
constexpr std::array<KnownVersion, 3> kKnownVersions{{
    {{11, 3}, 16, 24, kScriptOrDebugInfo, kBytes, kArray, kBytes},
    {{12, 4}, 8, 16, kScript, kTrustedBytes, kTrustedArray, kBytes},
    {{13, 6}, 8, 16, kScript, kTrustedBytes, kProtectedArray, kTrustedBytes},
}};

// Offsets of fields and numbers of types, which Node exports for debuggers.
class Layout {
 public:
  explicit Layout(const KnownVersion& known) : known_(known) {}

  // Compressed pointers make every offset another.
  [[nodiscard]] bool usable() const { return complete_ && tagged_size_ == kWord; }

  [[nodiscard]] std::optional<OptimizedCode> Inspect(uintptr_t start, uintptr_t function) const {
    const uintptr_t header = start - static_cast<uintptr_t>(instructions_header_) + 1;
    // A builtin has no header, so what lies there is followed only if it points among the maps of V8's own types.
    if (!IsObject(function) || Field(header, 0) / kHeapPage != Field(function, 0) / kHeapPage) return std::nullopt;
    const uintptr_t instructions = As(instructions_type_, header);
    const uintptr_t code = As(code_type_, Field(instructions, kCodeOfInstructions));
    const uintptr_t table = As(table_type_, Field(code, known_.position_table));
    const uintptr_t data = As(data_type_, Field(code, known_.deoptimization_data));
    const uintptr_t script = As(script_type_, Field(As(function_type_, function), script_of_function_));
    const uintptr_t source = Field(script, source_of_script_);
    if (table == 0 || !IsObject(source) || TypeOf(source) >= first_non_string_type_) return std::nullopt;
    const bool has_inlinings = Length(data) > static_cast<size_t>(inlinings_index_);
    const uintptr_t inlinings = has_inlinings ? Field(data, kItemsOfArray + inlinings_index_ * kWord) : 0;
    return OptimizedCode{Bytes(table), Bytes(As(inlinings_type_, inlinings)), source};
  }

 private:
  int Constant(const char* name) {
    const auto* value = static_cast<const int*>(dlsym(RTLD_DEFAULT, (std::string("v8dbg_") + name).c_str()));
    complete_ = complete_ && value != nullptr;
    return value == nullptr ? 0 : *value;
  }

  static bool IsObject(uintptr_t tagged) { return tagged % kWord == 1; }

  static const char* Address(uintptr_t object, int offset) {
    return reinterpret_cast<const char*>(object - 1) + offset;  // NOLINT(performance-no-int-to-ptr)
  }

  // Zero stands for no object throughout, so a field is only ever read from an object whose type has been checked.
  static uintptr_t Field(uintptr_t object, int offset) {
    uintptr_t value = 0;
    if (object != 0) std::memcpy(&value, Address(object, offset), sizeof value);
    return value;
  }

  [[nodiscard]] int TypeOf(uintptr_t object) const {
    const uintptr_t map = Field(object, 0);
    uint16_t type = UINT16_MAX;
    if (IsObject(map)) std::memcpy(&type, Address(map, type_of_map_), sizeof type);
    return type;
  }

  [[nodiscard]] uintptr_t As(int type, uintptr_t tagged) const {
    return IsObject(tagged) && TypeOf(tagged) == type ? tagged : 0;
  }

  static size_t Length(uintptr_t array) { return Field(array, kLengthOfArray) >> 32; }

  static std::string_view Bytes(uintptr_t array) {
    return array == 0 ? std::string_view() : std::string_view(Address(array, kItemsOfArray), Length(array));
  }

  KnownVersion known_;
  bool complete_ = true;
  int tagged_size_ = Constant("TaggedSize");
  int type_of_map_ = Constant("class_Map__instance_type__uint16_t");
  int instructions_header_ = Constant("class_InstructionStream__instruction_start__uintptr_t");
  int script_of_function_ = Constant(known_.script_field);
  int source_of_script_ = Constant("class_Script__source__Object");
  int inlinings_index_ = Constant("DeoptimizationDataInliningPositionsIndex");
  int instructions_type_ = Constant("type_InstructionStream__INSTRUCTION_STREAM_TYPE");
  int code_type_ = Constant("type_Code__CODE_TYPE");
  int function_type_ = Constant("type_SharedFunctionInfo__SHARED_FUNCTION_INFO_TYPE");
  int script_type_ = Constant("type_Script__SCRIPT_TYPE");
  int table_type_ = Constant(known_.table_type);
  int data_type_ = Constant(known_.data_type);
  int inlinings_type_ = Constant(known_.inlinings_type);
  int first_non_string_type_ = Constant("FirstNonstringType");
};

std::optional<Layout> FindLayout() {
  for (const KnownVersion& known : kKnownVersions) {
    if (known.version != V8Api::Get().version()) continue;
    const Layout layout(known);
    if (layout.usable()) return layout;
  }
  return std::nullopt;
}

// The name is a tag, a colon and the mark of the tier: "JS:*parse ...".
bool IsOptimized(const JitEvent& event) {
  if (event.code_type != JitEvent::kMachineCode || event.script == nullptr) return false;
  const std::string_view name(event.name.text, event.name.length);
  const size_t mark = name.find(':') + 1;
  return mark > 0 && mark < name.size() && (name[mark] == '*' || name[mark] == '+');
}

}  // namespace

std::optional<OptimizedCode> InspectOptimizedCode(const JitEvent& event) {
  if (!IsOptimized(event)) return std::nullopt;
  static const std::optional<Layout> layout = FindLayout();
  // A build with direct handles has the tagged object here, and not a slot that holds it.
  if (!layout || reinterpret_cast<uintptr_t>(event.script) % kWord != 0) return std::nullopt;
  return layout->Inspect(reinterpret_cast<uintptr_t>(event.start), *event.script);
}

}  // namespace perf_node
