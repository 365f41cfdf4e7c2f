#include "v8/log_entries.h"

#include <algorithm>

#include "v8/numbers.h"

namespace perf_node::code_log {
namespace {

using v8::PutNumber;

void PutText(std::string& out, std::string_view text) {
  PutNumber(out, text.size());
  out.append(text);
}

void PutFunctions(std::string& out, const std::vector<v8::Function>& functions, size_t count) {
  std::vector<const v8::Script*> scripts;
  std::string rest;
  PutNumber(rest, count);
  for (size_t i = 0; i < count; i++) {
    const v8::Function& function = functions[i];
    const size_t script = std::find(scripts.begin(), scripts.end(), function.script.get()) - scripts.begin();
    if (script == scripts.size()) scripts.push_back(function.script.get());
    PutNumber(rest, script);
    PutNumber(rest, function.start.line);
    PutNumber(rest, function.start.column);
    PutNumber(rest, function.name_distance);
    PutText(rest, function.name);
  }
  PutNumber(out, scripts.size());
  for (const v8::Script* script : scripts) {
    PutNumber(out, script->length);
    PutNumber(out, script->hash);
    PutNumber(out, script->line_starts.size());
    PutNumber(out, script->names_a_map ? 1 : 0);
    PutText(out, script->name);
  }
  out.append(rest);
}

void PutCalls(std::string& out, const std::vector<v8::Description::Call>& calls) {
  PutNumber(out, calls.size());
  for (const auto& [function, caller, place] : calls) {
    for (const uint32_t number : {function, caller, place.line, place.column}) PutNumber(out, number);
  }
}

std::string EncodeRows(const std::vector<v8::Description::Row>& rows, bool with_columns) {
  std::string encoded;
  size_t count = 0;
  v8::Description::Row last{};
  for (const v8::Description::Row& row : rows) {
    if (!with_columns && count > 0 && row.call == last.call && row.place.line == last.place.line) continue;
    const int64_t lines = int64_t{row.place.line} - last.place.line;
    PutNumber(encoded, row.offset - last.offset);
    PutNumber(encoded, row.call);
    PutNumber(encoded, lines < 0 ? -2 * lines - 1 : 2 * lines);
    PutNumber(encoded, with_columns ? row.place.column : 0);
    last = row;
    count++;
  }
  std::string out;
  PutNumber(out, count);
  return out + encoded;
}

}  // namespace

void AppendEntry(std::string& out, Entry entry, std::string_view payload, std::string_view more) {
  entry.size = static_cast<uint16_t>(EntrySize(payload.size() + more.size()));
  const size_t end = out.size() + entry.size;
  out.append(reinterpret_cast<const char*>(&entry), sizeof entry).append(payload).append(more).resize(end);
}

void AppendMap(std::string& out, const v8::Script& script, uint32_t isolate) {
  for (size_t at = 0; at < script.map.size(); at += kMaxDescription) {
    const std::string_view piece = std::string_view(script.map).substr(at, kMaxDescription);
    const auto whole = static_cast<uint32_t>(script.map.size());
    AppendEntry(out, {Entry::kMap, 0, isolate, at, script.fingerprint(), whole, static_cast<uint32_t>(piece.size())},
                piece);
  }
}

std::string Encode(const v8::Description& description) {
  std::string out;
  PutFunctions(out, description.functions, description.functions.size());
  PutCalls(out, description.calls);
  for (const bool with_columns : {true, false}) {
    const std::string rows = EncodeRows(description.rows, with_columns);
    if (out.size() + rows.size() <= kMaxDescription) return out + rows;
  }
  out.clear();
  PutFunctions(out, description.functions, 1);
  PutCalls(out, {});
  return out + EncodeRows({}, false);
}

std::vector<uint64_t> FingerprintsIn(std::string_view encoded) {
  std::vector<uint64_t> fingerprints;
  uint64_t count = 0;
  v8::TakeNumber(encoded, count);
  for (; count > 0; count--) {
    // Length, hash, lines, flags, and the size of the name.
    std::array<uint64_t, 5> fields{};
    for (uint64_t& field : fields) {
      if (!v8::TakeNumber(encoded, field)) return fingerprints;
    }
    fingerprints.push_back(fields[0] << 32 | fields[1]);
    encoded.remove_prefix(std::min<uint64_t>(fields[4], encoded.size()));
  }
  return fingerprints;
}

}  // namespace perf_node::code_log
