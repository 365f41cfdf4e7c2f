#pragma once

#include <memory>
#include <optional>
#include <string>

#include "v8/heap/scripts.h"

namespace perf_node::v8 {

// What a SharedFunctionInfo says of a function.
struct Function {
  // The declared name, or the one that V8 inferred from the surrounding code. It may be empty.
  std::string name;
  std::shared_ptr<Script> script;
  Place start;
  // How many columns before `start` its name is written, which is where a source map has the original name. 0 if
  // the name is not there, or the script has no map.
  uint32_t name_distance = 0;
};

// The function's Script, or 0 for a builtin.
Object ScriptOf(Heap& heap, Object function);
// The SharedFunctionInfo of a closure that was seen on a stack, which may have been copied elsewhere since.
Object FunctionOfClosure(Heap& heap, uint64_t closure);
// A BytecodeArray, given one or what holds one: an InterpreterData, or baseline Code.
Object BytecodeIn(Heap& heap, uint64_t word);
// Nothing for a builtin, and for a function that has never been compiled.
std::optional<Function> ReadFunction(Heap& heap, Scripts& scripts, Object function);

}  // namespace perf_node::v8
