#include "v8/heap/functions.h"

#include <algorithm>

namespace perf_node::v8 {
namespace {

constexpr size_t kLongestFunctionName = 512;

// The flags of a ScopeInfo, which say what its optional slots are.
constexpr uint32_t kScopeTypeMask = 15;
constexpr uint32_t kModuleScope = 5;
constexpr uint32_t kHasSavedClass = 1 << 10;
constexpr uint32_t kHasOwnName = 3 << 12;
constexpr uint32_t kHasInferredName = 1 << 14;
// With this many variables or more, V8 keeps their names in one hash table.
constexpr int kManyLocals = 75;
constexpr int kMostLocals = 1 << 22;
// Long enough for " = async function* ".
constexpr size_t kMostBetweenNameAndStart = 24;

struct ScopeFacts {
  uint64_t own_name = 0;
  uint64_t inferred_name = 0;
  uint64_t start = 0;
};

std::optional<ScopeFacts> ReadScope(Heap& heap, Object scope) {
  const Layout& layout = heap.layout();
  const auto slot = [&](int index) { return heap.Field(scope, (1 + index) * kSlotSize); };
  const bool fixed_range = layout.unpublished.scope_has_fixed_range;
  const auto flags = static_cast<uint32_t>(fixed_range ? slot(0) : Heap::SmiValue(slot(0)));
  const int locals = Heap::SmiValue(slot(layout.scope_locals_index));
  if (scope == 0 || locals < 0 || locals > kMostLocals) return std::nullopt;
  int at = layout.scope_names_index + (locals < kManyLocals ? locals : 1) + locals;
  if (fixed_range && (flags & kScopeTypeMask) == kModuleScope) at++;
  if ((flags & kHasSavedClass) != 0) at++;
  ScopeFacts facts;
  if ((flags & kHasOwnName) != 0) {
    facts.own_name = slot(at);
    at += 2;
  }
  if ((flags & kHasInferredName) != 0) facts.inferred_name = slot(at++);
  facts.start = slot(fixed_range ? layout.scope_locals_index + 1 : at);
  return Heap::IsSmi(facts.start) ? std::optional(facts) : std::nullopt;
}

bool IsNamePart(char16_t unit) {
  return unit == '_' || unit == '$' || unit >= 0x80 || (unit >= '0' && unit <= '9') ||
         ((unit | 0x20) >= 'a' && (unit | 0x20) <= 'z');
}

uint32_t NameDistance(Heap& heap, Object script, std::u16string name, uint32_t start, uint32_t column) {
  // Of "get size" or "a.b.c", only the last word is written beside the function.
  name.erase(0, name.find_last_of(u" .") + 1);
  const size_t reach = std::min<size_t>({start, column - 1, name.size() + kMostBetweenNameAndStart});
  const auto before = heap.Units(heap.AsString(heap.Field(script, heap.layout().script_source)), start - reach, reach);
  if (name.empty() || !before) return 0;
  for (size_t at = before->rfind(name); at != std::u16string::npos; at = before->rfind(name, at - 1)) {
    if ((at == 0 || !IsNamePart((*before)[at - 1])) && !IsNamePart((*before)[at + name.size()])) {
      return static_cast<uint32_t>(reach - at);
    }
    if (at == 0) break;
  }
  return 0;
}

}  // namespace

Object ScriptOf(Heap& heap, Object function) {
  const Layout& layout = heap.layout();
  const uint64_t word = heap.Field(function, layout.function_script);
  // Node 20 puts a DebugInfo between the function and its script, once coverage or a debugger has touched the function.
  const Object debug_info = heap.As(layout.debug_info_type, word);
  return heap.As(layout.script_type, debug_info != 0 ? heap.Field(debug_info, Layout::kDebugInfoScript) : word);
}

Object FunctionOfClosure(Heap& heap, uint64_t closure) {
  const Layout& layout = heap.layout();
  if (!Heap::IsObject(closure)) return 0;
  // If the collector has moved the closure, the old copy has no map, but its fields are still valid.
  if (const uint64_t map = heap.Field(closure, 0); Heap::IsObject(map)) {
    const int type = heap.TypeOfMap(map);
    if (type < layout.first_closure_type || type > layout.last_closure_type) return 0;
  }
  return heap.As(layout.function_type, heap.Field(closure, layout.closure_function));
}

Object BytecodeIn(Heap& heap, uint64_t word) {
  const Layout& layout = heap.layout();
  if (const Object code = heap.As(layout.code_type, word)) word = heap.Field(code, layout.unpublished.code_data);
  if (const Object data = heap.As(layout.interpreter_data_type, word)) {
    word = heap.Field(data, Layout::kInterpreterDataBytecode);
  }
  return heap.As(layout.bytecode_type, word);
}

std::optional<Function> ReadFunction(Heap& heap, Scripts& scripts, Object function) {
  const Layout& layout = heap.layout();
  const auto scope = ReadScope(heap, heap.As(layout.scope_type, heap.Field(function, layout.function_scope)));
  const Object script = ScriptOf(heap, function);
  if (!scope || script == 0) return std::nullopt;
  Object name = 0;
  for (const uint64_t word : {scope->own_name, scope->inferred_name}) {
    if (Heap::IsSmi(word) || heap.Length(name) > 0) continue;
    if (heap.AsString(word) == 0 && heap.TypeOf(word) < 0) return std::nullopt;
    name = heap.AsString(word);
  }
  Function read;
  const auto text = name == 0 ? std::string() : heap.Text(name, kLongestFunctionName);
  read.script = scripts.Get(script);
  if (!text || read.script == nullptr) return std::nullopt;
  read.name = *text;
  // The wrapper of a CommonJS module starts before its script does.
  const auto start = static_cast<uint32_t>(std::max(Heap::SmiValue(scope->start), 0));
  read.start = read.script->PlaceOf(start);
  if (read.start.line == 0) return std::nullopt;
  if (read.script->names_a_map) {
    const auto units = heap.Units(name, 0, std::min(heap.Length(name), kLongestFunctionName));
    if (units) read.name_distance = NameDistance(heap, script, *units, start, read.start.column);
  }
  return read;
}

}  // namespace perf_node::v8
