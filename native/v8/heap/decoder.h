#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "v8/heap/functions.h"
#include "v8/heap/positions.h"

namespace perf_node::v8 {

enum class CodeKind : uint8_t { kBytecode, kBaseline, kMaglev, kTurbofan, kRegExp, kOther };

// Machine code in the heap: an InstructionStream, and the Code that describes it.
struct MachineCode {
  Object stream;
  Object code;
  uint64_t start;
  uint32_t size;
  CodeKind kind;

  [[nodiscard]] bool optimized() const { return kind == CodeKind::kMaglev || kind == CodeKind::kTurbofan; }
};

// Where each instruction of a piece of code comes from.
struct Description {
  // A call that was inlined. Calls count from 1, and 0 is the code's own function.
  struct Call {
    uint32_t function;
    uint32_t caller;
    Place place;
  };
  struct Row {
    uint32_t offset;
    uint32_t call;
    Place place;
  };

  // The first is the function that the code was compiled for.
  std::vector<Function> functions;
  std::vector<Call> calls;
  std::vector<Row> rows;
};

// The one decoder of V8's heap, whichever memory that is in. It gives nothing rather than a guess.
//
//   InstructionStream <-> Code -> deoptimization data -> SharedFunctionInfo -> ScopeInfo (name, start)
//                          |       `-> inlined calls       |    `-> Script (file, lines, source map)
//                          `-> position table              `-> BytecodeArray -> position table
class Decoder {
 public:
  Decoder(std::shared_ptr<const Layout> layout, Memory& memory) : heap_(std::move(layout), memory), scripts_(heap_) {}
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;

  [[nodiscard]] Heap& heap() { return heap_; }

  // The code whose instructions start at this address.
  std::optional<MachineCode> CodeAt(uint64_t start);
  // The deoptimization data of optimised code, and the function that it names. Other code has no such pointer.
  Object DataOf(const MachineCode& code);
  Object FunctionOf(const MachineCode& code);

  std::optional<Description> DescribeFunction(Object function);
  std::optional<Description> DescribeBytecode(Object function, Object bytecode);
  std::optional<Description> DescribeCode(Object function, const MachineCode& code);

 private:
  PositionRows RowsOfBytecode(Object bytecode);
  bool AddCalls(Description& description, Object data);
  void AddExitRows(PositionRows& rows, Object data, uint32_t code_size);
  void AddRows(Description& description, const PositionRows& rows) const;

  Heap heap_;
  Scripts scripts_;
};

}  // namespace perf_node::v8
