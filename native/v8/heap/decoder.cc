#include "v8/heap/decoder.h"

#include <algorithm>
#include <cstring>
#include <map>

namespace perf_node::v8 {
namespace {

// A v8::internal::InliningPosition.
struct Inlining {
  Position call;
  // An index of the literals, or -1 for the code's own function.
  int32_t function;
};
static_assert(sizeof(Inlining) == 16);

constexpr size_t kMostInlinings = 4096;
constexpr uint32_t kLargestCode = 64 << 20;

// Indexes in the deoptimization data, relative to the inlining positions. From kFirstExit on, each exit has three
// items, and the last is its pc.
enum ExitItem { kExitsStart = 1, kEagerExits, kLazyExits, kFirstExit };
constexpr int kItemsOfExit = 3;
constexpr int64_t kExitSize = 4;

CodeKind KindOf(int number, const Layout& layout) {
  if (number == layout.baseline_kind) return CodeKind::kBaseline;
  if (number == layout.baseline_kind + 1) return CodeKind::kMaglev;
  if (number == layout.baseline_kind + 2) return CodeKind::kTurbofan;
  return number == layout.unpublished.regexp_kind ? CodeKind::kRegExp : CodeKind::kOther;
}

// A position refers to the script of the inlined function, which may differ from the script of the outer function.
Place PlaceIn(const Description& description, Position position) {
  const uint32_t function = position.call() == 0 ? 0 : description.calls[position.call() - 1].function;
  return position.known() ? description.functions[function].script->PlaceOf(position.script_offset()) : Place{};
}

}  // namespace

std::optional<MachineCode> Decoder::CodeAt(uint64_t start) {
  const Layout& layout = heap_.layout();
  const Unpublished& at = layout.unpublished;
  const uint64_t stream = start - layout.stream_header + 1;
  if (heap_.TypeOf(stream) != layout.stream_type) return std::nullopt;
  const Object code = heap_.As(layout.code_type, heap_.Field(stream, Layout::kStreamCode));
  const auto size = heap_.Field<uint32_t>(code, at.code_size);
  if (heap_.Field(code, at.code_stream) != stream || heap_.Field(code, at.code_start) != start || size > kLargestCode) {
    return std::nullopt;
  }
  return MachineCode{stream, code, start, size,
                     KindOf(heap_.Field<uint8_t>(code, at.code_flags) & layout.kind_mask, layout)};
}

Object Decoder::DataOf(const MachineCode& code) {
  return code.optimized() ? heap_.AsArray(heap_.Field(code.code, heap_.layout().unpublished.code_data)) : 0;
}

Object Decoder::FunctionOf(const MachineCode& code) {
  const Layout& layout = heap_.layout();
  const uint64_t item = heap_.Item(DataOf(code), layout.function_index);
  const Object wrapper = heap_.As(layout.wrapper_type, item);
  return heap_.As(layout.function_type, wrapper != 0 ? heap_.Field(wrapper, layout.wrapper_function) : item);
}

std::optional<Description> Decoder::DescribeFunction(Object function) {
  std::optional<Function> own = ReadFunction(heap_, scripts_, heap_.As(heap_.layout().function_type, function));
  if (!own) return std::nullopt;
  Description description;
  description.functions.push_back(std::move(*own));
  return description;
}

PositionRows Decoder::RowsOfBytecode(Object bytecode) {
  const Layout& layout = heap_.layout();
  const std::string table = heap_.Bytes(heap_.Field(bytecode, layout.unpublished.bytecode_positions));
  const auto size = static_cast<uint32_t>(heap_.SmiField(bytecode, layout.array_length));
  return DecodePositions(table, layout.unpublished.positions, size);
}

std::optional<Description> Decoder::DescribeBytecode(Object function, Object bytecode) {
  std::optional<Description> description = DescribeFunction(function);
  if (description && heap_.layout().lines) AddRows(*description, RowsOfBytecode(bytecode));
  return description;
}

std::optional<Description> Decoder::DescribeCode(Object function, const MachineCode& code) {
  const Layout& layout = heap_.layout();
  std::optional<Description> description = DescribeFunction(function);
  if (!description || (code.kind != CodeKind::kBaseline && !code.optimized())) return description;
  const std::string table = heap_.Bytes(heap_.Field(code.code, layout.unpublished.code_table));
  if (code.kind == CodeKind::kBaseline) {
    const Object bytecode = BytecodeIn(heap_, code.code);
    if (!layout.lines) return description;
    AddRows(*description, ThroughBytecode(table, code.size, heap_.Bytes(bytecode, layout.bytecode_header),
                                          RowsOfBytecode(bytecode), layout.BytecodeSizes()));
  } else if (layout.inlining) {
    if (!AddCalls(*description, DataOf(code))) return std::nullopt;
    PositionRows rows = DecodePositions(table, layout.unpublished.positions, code.size);
    AddExitRows(rows, DataOf(code), code.size);
    AddRows(*description, rows);
  }
  return description;
}

bool Decoder::AddCalls(Description& description, Object data) {
  const Layout& layout = heap_.layout();
  const std::string inlinings = heap_.Bytes(heap_.Item(data, layout.inlinings_index));
  const Object literals = heap_.AsArray(heap_.Item(data, layout.literals_index));
  if (inlinings.size() > kMostInlinings * sizeof(Inlining)) return false;
  std::map<int32_t, uint32_t> functions{{-1, 0}};
  for (size_t at = 0; at + sizeof(Inlining) <= inlinings.size(); at += sizeof(Inlining)) {
    Inlining inlining{};
    std::memcpy(&inlining, &inlinings[at], sizeof inlining);
    // A caller must be listed before its callee. That rules out a cycle in the chain of callers.
    if (inlining.call.call() > description.calls.size()) return false;
    const auto [known, is_new] = functions.emplace(inlining.function, description.functions.size());
    if (is_new) {
      const Object function = heap_.As(layout.function_type, heap_.Item(literals, inlining.function));
      std::optional<Function> inlined = ReadFunction(heap_, scripts_, function);
      if (!inlined) return false;
      description.functions.push_back(std::move(*inlined));
    }
    const Place place = layout.lines ? PlaceIn(description, inlining.call) : Place{};
    description.calls.push_back({known->second, inlining.call.call(), place});
  }
  return true;
}

// To deoptimise code that is on the stack, V8 makes its frames return to exits at the end of the code, one for each
// call. Each exit gets the position of its call, or no position if the data does not identify the call, as with Maglev.
void Decoder::AddExitRows(PositionRows& rows, Object data, uint32_t code_size) {
  const auto item = [&](int64_t index) -> int64_t {
    return Heap::SmiValue(heap_.Item(data, static_cast<int>(heap_.layout().inlinings_index + index)));
  };
  const int64_t eager = item(kEagerExits);
  const int64_t lazy = item(kLazyExits);
  const int64_t start = item(kExitsStart) + eager * kExitSize;
  if (rows.empty() || eager < 0 || lazy <= 0 || start <= rows.back().offset || start + lazy * kExitSize > code_size)
    return;
  const auto before_exits = static_cast<ptrdiff_t>(rows.size());
  for (int64_t exit = 0; exit < lazy; exit++) {
    const int64_t returns_to = item(kFirstExit + (eager + exit + 1) * kItemsOfExit - 1);
    const auto after = std::partition_point(rows.begin(), rows.begin() + before_exits,
                                            [&](const PositionRow& row) { return row.offset < returns_to; });
    const bool known = after != rows.begin() && returns_to < start;
    // Subtract 1, because look-ups subtract 1 from a return address.
    rows.push_back({static_cast<uint32_t>(start + exit * kExitSize - 1), known ? (after - 1)->position : Position()});
  }
}

void Decoder::AddRows(Description& description, const PositionRows& rows) const {
  std::vector<Description::Row>& added = description.rows;
  for (const auto& [offset, position] : rows) {
    if (position.call() > description.calls.size()) return added.clear();
    const Place place = heap_.layout().lines ? PlaceIn(description, position) : Place{};
    // If several rows have the same offset, the last one wins.
    if (!added.empty() && added.back().offset == offset) added.pop_back();
    if (!added.empty() && added.back().call == position.call() && added.back().place == place) continue;
    added.push_back({offset, position.call(), place});
  }
}

}  // namespace perf_node::v8
