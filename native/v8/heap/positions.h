#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "v8/heap/versions.h"

namespace perf_node::v8 {

// A v8::internal::SourcePosition. Both fields are stored plus one, so that 0 is none.
struct Position {
  uint64_t bits = 0;

  [[nodiscard]] bool known() const { return (bits & 1) == 0 && (bits >> 1 & 0x3fffffff) != 0; }
  // In UTF-16 units from the start of the script.
  [[nodiscard]] uint32_t script_offset() const { return (bits >> 1 & 0x3fffffff) - 1; }
  // Which inlined call the code belongs to, counted from 1.
  [[nodiscard]] uint32_t call() const { return bits >> 31 & 0xffff; }
};

// The code from `offset` up to the next row belongs to `position`.
struct PositionRow {
  uint32_t offset;
  Position position;
};
using PositionRows = std::vector<PositionRow>;

// A source position table, of machine code or of bytecode. Empty if it does not fit code of that size.
PositionRows DecodePositions(std::string_view table, PositionEncoding encoding, size_t code_size);

// Baseline code has a table from its instructions to bytecode offsets, and the bytecode's table maps those to the
// script. This joins the two. `sizes` is Binary::BytecodeSizes(). Empty if the table does not fit the code and the
// bytecode.
PositionRows ThroughBytecode(std::string_view table, size_t code_size, std::string_view bytecode,
                             const PositionRows& bytecode_rows, std::string_view sizes);

}  // namespace perf_node::v8
