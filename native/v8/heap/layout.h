#pragma once

#include <memory>
#include <mutex>
#include <string>

#include "v8/heap/binary.h"
#include "v8/heap/versions.h"

namespace perf_node::v8 {

// The offsets and type numbers of one binary's V8. Any thread may use it.
class Layout {
  // These members are declared first, because the constants below are initialised from them.
  std::shared_ptr<const Binary> binary_;
  bool complete_ = true;
  mutable std::once_flag sizes_read_;
  mutable std::string bytecode_sizes_;

  // Reads a constant that some versions lack.
  [[nodiscard]] int Optional(const char* name, int otherwise = -1) const {
    return binary_->Constant(name).value_or(otherwise);
  }
  int Required(const char* name, int otherwise = -1) {
    const int value = Optional(name, otherwise);
    complete_ = complete_ && value >= 0;
    return value;
  }

 public:
  // Null unless `grant` allows reading the heap, no required constant is missing, and pointers are not compressed.
  static std::shared_ptr<const Layout> Of(std::shared_ptr<const Binary> binary, const Grant& grant) {
    if (!grant.heap || binary->Constant("TaggedSize") != static_cast<int>(sizeof(uint64_t))) return nullptr;
    auto layout = std::make_shared<const Layout>(std::move(binary), grant, *grant.heap);
    return layout->complete_ ? layout : nullptr;
  }

  Layout(std::shared_ptr<const Binary> binary, const Grant& grant, const Unpublished& row)
      : binary_(std::move(binary)), inlining(grant.inlining), lines(grant.lines), unpublished(row) {}

  // Found on first use, which takes a few milliseconds.
  [[nodiscard]] const std::string& BytecodeSizes() const {
    std::call_once(sizes_read_, [this] { bytecode_sizes_ = binary_->BytecodeSizes(); });
    return bytecode_sizes_;
  }

  bool inlining;
  bool lines;
  Unpublished unpublished;

  // No version of V8 publishes these offsets, and none has changed them.
  static constexpr int kStreamCode = 8;
  static constexpr int kFunctionData = 8;
  static constexpr int kInterpreterDataBytecode = 8;
  static constexpr int kExternalStringData = 24;
  static constexpr int kScriptLineOffset = 24;
  static constexpr int kScriptColumnOffset = 32;
  static constexpr int kScriptId = 64;
  static constexpr int kScriptSourceUrl = 112;
  static constexpr int kScriptMapUrl = 120;
  static constexpr int kDebugInfoScript = 24;
  static constexpr int kRegExpData = 24;
  static constexpr int kFeedbackVectorFunction = 24;

  int map_type = Required("class_Map__instance_type__");
  int array_length = Required("class_FixedArrayBase__length__", 8);
  int array_items = Required("class_FixedArray__data__");
  int string_length = Required("class_String__length__");
  int string_chars = Required("class_SeqOneByteString__chars__");
  int cons_first = Required("class_ConsString__first__");
  int cons_second = Required("class_ConsString__second__");
  int sliced_parent = Required("class_SlicedString__parent__");
  int sliced_offset = Required("class_SlicedString__offset__");
  int thin_actual = Required("class_ThinString__actual__");
  int stream_header = Required("class_InstructionStream__instruction_start__");
  int code_wrapper = Optional("class_Code__wrapper__");
  int bytecode_header = Required("class_BytecodeArray__data__");
  int closure_function = Required("class_JSFunction__shared__");
  int function_scope = Required("class_SharedFunctionInfo__name_or_scope_info__");
  int function_script = Required("class_SharedFunctionInfo__script_");
  int wrapper_function = Optional("class_SharedFunctionInfoWrapper__shared_info__");
  int script_source = Required("class_Script__source__");
  int script_name = Required("class_Script__name__");
  int regexp_source = Required("class_JSRegExp__source__");
  int regexp_data_source = Optional("class_RegExpData__source__");
  int scope_locals_index = Required("scopeinfo_idx_ncontextlocals");
  int scope_names_index = Required("scopeinfo_idx_first_vars");
  int literals_index = Required("DeoptimizationDataLiteralArrayIndex");
  int optimization_id_index = Required("DeoptimizationDataOptimizationIdIndex");
  int inlinings_index = Required("DeoptimizationDataInliningPositionsIndex");
  int function_index = Required("DeoptimizationDataSharedFunctionInfoIndex",
                                Optional("DeoptimizationDataWrappedSharedFunctionInfoIndex"));

  // Offsets from the frame pointer.
  int frame_closure = Optional("off_fp_function", -16);
  int frame_bytecode = Optional("off_fp_bytecode_array", -32);
  int frame_bytecode_offset = Optional("off_fp_bytecode_offset", -40);

  int kind_mask = Required("CodeKindFieldMask");
  // The kinds of Maglev and TurboFan code are the next two numbers.
  int baseline_kind = Required("CodeKindBaseline");

  int first_non_string_type = Required("FirstNonstringType");
  int first_closure_type = Optional("FirstJSFunctionType", 2066);
  int last_closure_type = Optional("LastJSFunctionType", 2082);
  int map_map_type = Required("type_Map__");
  int stream_type = Required("type_InstructionStream__");
  int code_type = Required("type_Code__");
  int bytecode_type = Required("type_BytecodeArray__");
  int interpreter_data_type = Required("type_InterpreterData__");
  int function_type = Required("type_SharedFunctionInfo__");
  int wrapper_type = Optional("type_SharedFunctionInfoWrapper__");
  int scope_type = Required("type_ScopeInfo__");
  int script_type = Required("type_Script__");
  int debug_info_type = Required("type_DebugInfo__");
  int regexp_type = Required("type_JSRegExp__");
  int regexp_data_type = Optional("type_IrRegExpData__");
  int bytes_type = Required("type_ByteArray__");
  int trusted_bytes_type = Optional("type_TrustedByteArray__");
  int array_type = Required("type_FixedArray__");
  int weak_array_type = Required("type_WeakFixedArray__");
  int trusted_array_type = Optional("type_TrustedFixedArray__");
  int trusted_weak_array_type = Optional("type_TrustedWeakFixedArray__");
  int protected_array_type = Optional("type_ProtectedFixedArray__");
};

}  // namespace perf_node::v8
