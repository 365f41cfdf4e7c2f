#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "v8/heap/binary.h"

namespace perf_node::v8 {

// How the step in the code offset is encoded in the first number of a position table's row.
enum class PositionEncoding : uint8_t { kSigned, kShiftedByTwo, kShiftedByThree };
inline constexpr int kPositionEncodings = 3;

// What one version of V8 does not publish as v8dbg constants. Offsets are from the start of the object.
struct Unpublished {
  Version version;
  int code_data;
  int code_table;
  int code_stream;
  int code_start;
  int code_flags;
  int code_size;
  int bytecode_positions;
  // A ScopeInfo has its flags as a plain number, and its start and end before its names.
  bool scope_has_fixed_range;
  int regexp_kind;
  PositionEncoding positions;
};

// Which features are known to work with one binary's V8.
struct Grant {
  // V8's JIT events have the layout that the listener expects.
  bool names = false;
  // Nothing if the heap cannot be read.
  std::optional<Unpublished> heap;
  bool inlining = false;
  bool lines = false;
};

// The versions that the tests cover, oldest first.
const std::vector<Unpublished>& KnownVersions();

// A known version gets every feature. Another gets what passed its self-test, or nothing if that has not run yet.
std::optional<Grant> GrantFor(FileId file, Version version);
void SetGrant(FileId file, const Grant& grant);

}  // namespace perf_node::v8
