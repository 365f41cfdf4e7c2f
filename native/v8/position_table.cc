#include "v8/position_table.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <unordered_map>

#include "v8/heap_objects.h"
#include "v8/log_format.h"

namespace perf_node::code_log {
namespace {

// A v8::internal::SourcePosition. The script offset and the inlining id are stored plus one, so that 0 is none.
struct Position {
  uint64_t bits;

  [[nodiscard]] bool external() const { return (bits & 1) != 0; }
  [[nodiscard]] uint32_t script_offset() const { return (bits >> 1) & 0x3fffffff; }
  [[nodiscard]] uint32_t inlining() const { return (bits >> 31) & 0xffff; }
};

// Each starts with the position of the call that was inlined.
constexpr size_t kInliningSize = 16;
constexpr size_t kMaxRememberedScripts = 4096;

// Signed numbers are zigzag LEB128, in V8's table as in ours.
bool TakeNumber(std::string_view& bytes, int64_t& number) {
  uint64_t zigzag = 0;
  for (unsigned shift = 0; shift < 64 && !bytes.empty(); shift += 7) {
    const auto byte = static_cast<uint8_t>(bytes.front());
    bytes.remove_prefix(1);
    zigzag |= uint64_t{byte & 0x7fU} << shift;
    if (byte >= 0x80) continue;
    number = static_cast<int64_t>((zigzag >> 1) ^ -(zigzag & 1));
    return true;
  }
  return false;
}

void PutNumber(std::string& bytes, int64_t number) {
  auto zigzag = static_cast<uint64_t>(number < 0 ? -2 * number - 1 : 2 * number);
  for (; zigzag >= 0x80; zigzag >>= 7) bytes.push_back(static_cast<char>(zigzag | 0x80));
  bytes.push_back(static_cast<char>(zigzag));
}

// The value of a row. Inlined code counts as the call that the function itself makes.
int64_t PlaceOf(Position position, std::string_view inlinings) {
  const bool inlined = position.inlining() != 0;
  const size_t count = inlinings.size() / kInliningSize;
  for (size_t depth = 0; position.inlining() != 0; depth++) {
    if (position.inlining() > count || depth == count) return 0;
    std::memcpy(&position, inlinings.data() + (position.inlining() - 1) * kInliningSize, sizeof position);
  }
  if (position.external() || position.script_offset() == 0) return 0;
  return int64_t{position.script_offset()} * 2 + (inlined ? 1 : 0);
}

// False for a table that does not fit its code, which would be one in an encoding that we do not know.
bool AppendRows(std::string& rows, const OptimizedCode& code, size_t code_size, uint32_t source_length) {
  int64_t offset = -1;
  Position position{0};
  int64_t last_offset = 0;
  int64_t last_place = 0;
  for (std::string_view rest = code.position_table; !rest.empty();) {
    int64_t step = 0;
    int64_t change = 0;
    if (!TakeNumber(rest, step) || !TakeNumber(rest, change)) return false;
    // The sign tells statements from expressions.
    if (step < 0) step = ~step;
    if (step > static_cast<int64_t>(code_size) - offset) return false;
    offset += step;
    position.bits += static_cast<uint64_t>(change);
    const int64_t place = PlaceOf(position, code.inlining_positions);
    if (place / 2 > int64_t{source_length} + 1) return false;
    if (place == last_place) continue;
    // The prologue comes before the first row, which is the start of the function.
    const int64_t from = last_place == 0 && last_offset == 0 ? 0 : std::max<int64_t>(offset, 0);
    PutNumber(rows, from - last_offset);
    PutNumber(rows, place - last_place);
    last_offset = from;
    last_place = place;
  }
  return true;
}

uint32_t HashUnits(uint32_t hash, const uint16_t* units, size_t count) {
  constexpr uint32_t kSquare = kSourceHashFactor * kSourceHashFactor;
  size_t at = 0;
  // Four at a time, so that the multiplications do not wait for each other.
  for (; at + 4 <= count; at += 4) {
    hash = hash * (kSquare * kSquare) + units[at] * (kSquare * kSourceHashFactor) + units[at + 1] * kSquare +
           units[at + 2] * kSourceHashFactor + units[at + 3];
  }
  for (; at < count; at++) hash = hash * kSourceHashFactor + units[at];
  return hash;
}

uint32_t HashOfSource(const JitEvent& event, const uintptr_t* source, int length) {
  // By the id of the script, which is unique in this thread's isolate.
  thread_local std::unordered_map<int, uint32_t> hashes;
  const V8Api& v8 = V8Api::Get();
  if (hashes.size() == kMaxRememberedScripts) hashes.clear();
  const auto [found, is_new] = hashes.emplace(v8.ScriptId(event.script), 0);
  constexpr int kChunk = 2048;
  std::array<uint16_t, kChunk> units;  // NOLINT(cppcoreguidelines-pro-type-member-init): V8 fills it
  for (int from = 0; is_new && from < length; from += kChunk) {
    const int count = std::min(kChunk, length - from);
    v8.ReadString(event.isolate, source, from, count, units.data());
    found->second = HashUnits(found->second, units.data(), static_cast<size_t>(count));
  }
  return found->second;
}

}  // namespace

std::string PositionTableOf(const JitEvent& event) {
  const std::optional<OptimizedCode> code = InspectOptimizedCode(event);
  if (!code) return {};
  const int length = V8Api::Get().StringLength(&code->source);
  PositionsHeader header{static_cast<uint32_t>(length), 0, 0};
  std::string table(sizeof header, '\0');
  if (!AppendRows(table, *code, event.size, header.source_length)) return {};
  if (table.size() == sizeof header || table.size() > kMaxPositions) return {};
  header.source_hash = HashOfSource(event, &code->source, length);
  header.rows_size = static_cast<uint32_t>(table.size() - sizeof header);
  std::memcpy(table.data(), &header, sizeof header);
  return table;
}

}  // namespace perf_node::code_log
