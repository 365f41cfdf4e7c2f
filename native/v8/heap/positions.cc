#include "v8/heap/positions.h"

#include <algorithm>

#include "v8/numbers.h"

namespace perf_node::v8 {
namespace {

// Wide and ExtraWide, and the two that a debugger puts in their place.
constexpr uint8_t kPrefixBytecodes = 4;
constexpr size_t kWidthRows = 3;

// Extracts the step in the code offset. The low bits, which are dropped, say whether the row starts a statement.
uint64_t StepOf(uint64_t number, PositionEncoding encoding) {
  if (encoding == PositionEncoding::kSigned) return number >> 1;
  return number >> (encoding == PositionEncoding::kShiftedByTwo ? 2 : 3);
}

// The size of the bytecode at `at`, including any prefix. 0 if it is not a valid bytecode.
size_t SizeAt(std::string_view bytecode, size_t at, std::string_view sizes) {
  const size_t count = sizes.size() / kWidthRows;
  const auto first = static_cast<uint8_t>(bytecode[at]);
  if (first >= kPrefixBytecodes) return first < count ? static_cast<uint8_t>(sizes[first]) : 0;
  const size_t next = at + 1 < bytecode.size() ? static_cast<uint8_t>(bytecode[at + 1]) : count;
  return next < count ? 1 + static_cast<uint8_t>(sizes[(1 + first % 2) * count + next]) : 0;
}

}  // namespace

PositionRows DecodePositions(std::string_view table, PositionEncoding encoding, size_t code_size) {
  PositionRows rows;
  // The count starts at -1, which stands for the entry of the function.
  uint64_t offset_plus_one = 0;
  Position position;
  while (!table.empty()) {
    uint64_t step = 0;
    uint64_t change = 0;
    if (!TakeNumber(table, step) || !TakeNumber(table, change)) return {};
    offset_plus_one += StepOf(step, encoding);
    if (offset_plus_one > code_size + 1) return {};
    position.bits += (change >> 1) ^ -(change & 1);
    rows.push_back({static_cast<uint32_t>(std::max<uint64_t>(offset_plus_one, 1) - 1), position});
  }
  return rows;
}

// The table has the length of the prologue, and then that of the instructions of each bytecode.
PositionRows ThroughBytecode(std::string_view table, size_t code_size, std::string_view bytecode,
                             const PositionRows& bytecode_rows, std::string_view sizes) {
  PositionRows rows;
  uint64_t offset = 0;
  if (!TakeNumber(table, offset)) return {};
  auto next = bytecode_rows.begin();
  for (size_t at = 0; at < bytecode.size();) {
    const size_t size = SizeAt(bytecode, at, sizes);
    uint64_t length = 0;
    if (size == 0 || !TakeNumber(table, length) || offset > code_size || length > code_size - offset) return {};
    for (; next != bytecode_rows.end() && next->offset <= at; ++next) {
      rows.push_back({static_cast<uint32_t>(offset), next->position});
    }
    offset += length;
    at += size;
  }
  return table.empty() ? rows : PositionRows();
}

}  // namespace perf_node::v8
