#include "v8/heap/scripts.h"

#include <algorithm>
#include <type_traits>

#include "support/clock.h"
#include "v8/heap/inline_map.h"

namespace perf_node::v8 {
namespace {

constexpr size_t kLongestScriptName = 1024;
constexpr size_t kLongestSource = size_t{256} << 20;
constexpr size_t kMostLines = size_t{1} << 24;
constexpr size_t kLongestMapUrl = size_t{32} << 20;
constexpr size_t kMostKnownBytes = size_t{64} << 20;
constexpr uint32_t kHashFactor = 0x01000193;

// Takes a script's text piece by piece, and notes its hash and where its lines start.
class SourceScan {
 public:
  explicit SourceScan(Script& script) : script_(script) { script.line_starts.push_back(0); }

  template <typename Char>
  void Add(std::basic_string_view<Char> text) {
    constexpr uint32_t kSquare = kHashFactor * kHashFactor;
    const auto* units = reinterpret_cast<const std::make_unsigned_t<Char>*>(text.data());
    uint32_t hash = script_.hash;
    size_t at = 0;
    // Four at a time, so that the multiplications do not wait for each other.
    for (; at + 4 <= text.size(); at += 4) {
      const uint32_t a = units[at];
      const uint32_t b = units[at + 1];
      const uint32_t c = units[at + 2];
      const uint32_t d = units[at + 3];
      hash = hash * (kSquare * kSquare) + a * (kSquare * kHashFactor) + b * kSquare + c * kHashFactor + d;
      if (std::min({a, b, c, d}) > '\r' && (a | b | c | d) < kLineSeparator) continue;
      for (size_t each = at; each < at + 4; each++) Note(units[each], each);
    }
    for (; at < text.size(); at++) {
      hash = hash * kHashFactor + units[at];
      Note(units[at], at);
    }
    script_.hash = hash;
    script_.length += static_cast<uint32_t>(text.size());
  }

 private:
  static constexpr uint32_t kLineSeparator = 0x2028;
  static constexpr uint32_t kParagraphSeparator = 0x2029;

  void Note(uint32_t unit, size_t at) {
    if (unit != '\n' && unit != '\r' && unit != kLineSeparator && unit != kParagraphSeparator) return;
    const auto next = static_cast<uint32_t>(script_.length + at + 1);
    if (unit == '\n' && next == after_return_ + 1 && after_return_ != 0) {
      script_.line_starts.back() = next;
    } else if (script_.line_starts.size() < kMostLines) {
      script_.line_starts.push_back(next);
    }
    if (unit == '\r') after_return_ = next;
  }

  Script& script_;
  uint32_t after_return_ = 0;
};

bool IsPathOrFileUrl(std::string_view name) { return name.substr(0, 1) == "/" || name.substr(0, 5) == "file:"; }

}  // namespace

Place Script::PlaceOf(uint32_t position) const {
  if (position > length) return {};
  const auto after = std::upper_bound(line_starts.begin(), line_starts.end(), position);
  const int64_t line = after - line_starts.begin();
  const int64_t column = int64_t{position} - *(after - 1) + 1 + (line == 1 ? column_offset : 0);
  return {static_cast<uint32_t>(std::max<int64_t>(line + line_offset, 1)),
          static_cast<uint32_t>(std::max<int64_t>(column, 1))};
}

std::shared_ptr<Script> Scripts::Get(Object script) {
  const Object source = heap_.AsString(heap_.Field(script, heap_.layout().script_source));
  if (source == 0) return nullptr;
  // Another script may now be at this address. If it is another isolate's, its id may match, so check the length too.
  const int32_t id = heap_.SmiField(script, Layout::kScriptId);
  const auto found = known_.find(script);
  if (found != known_.end() && found->second.id == id && found->second.script->length == heap_.Length(source)) {
    return found->second.script;
  }
  std::shared_ptr<Script> read = Read(script, source);
  if (read == nullptr) return nullptr;
  known_bytes_ += sizeof(Script) + read->name.size() + read->map.size() + read->line_starts.size() * sizeof(uint32_t);
  if (known_bytes_ > kMostKnownBytes) {
    known_.clear();
    known_bytes_ = 0;
  }
  known_[script] = {id, read};
  return read;
}

std::shared_ptr<Script> Scripts::Read(Object object, Object source) {
  auto script = std::make_shared<Script>();
  script->found_at = MonotonicNs();
  const uint64_t given = heap_.Field(object, heap_.layout().script_name);
  const uint64_t url = heap_.Field(object, Layout::kScriptSourceUrl);
  const uint64_t map_url = heap_.Field(object, Layout::kScriptMapUrl);
  // Each should be a string or `undefined`. Anything else means that the object moved during the read. Give up, or the
  // field would be cached as missing.
  for (const uint64_t word : {given, url, map_url}) {
    if (!Heap::IsSmi(word) && heap_.TypeOf(word) < 0 && heap_.AsString(word) == 0) return nullptr;
  }
  for (const Object name : {heap_.AsString(given), heap_.AsString(url)}) {
    if (name == 0 || heap_.Length(name) == 0 || IsPathOrFileUrl(script->name)) continue;
    const std::optional<std::string> text = heap_.Text(name, kLongestScriptName);
    if (!text) return nullptr;
    script->name = *text;
  }
  // As in V8's stack traces, a script with a sourceURL counts lines and columns from its own start.
  if (heap_.AsString(url) == 0) {
    script->line_offset = heap_.SmiField(object, Layout::kScriptLineOffset);
    script->column_offset = heap_.SmiField(object, Layout::kScriptColumnOffset);
  }

  SourceScan scan(*script);
  const auto add = [&scan](std::string_view narrow, std::u16string_view wide) {
    scan.Add(narrow);
    scan.Add(wide);
  };
  const size_t length = heap_.Length(source);
  if (length > kLongestSource || !heap_.ReadString(source, 0, length, add)) return nullptr;
  script->line_starts.shrink_to_fit();
  return ReadMap(heap_.AsString(map_url), *script) ? script : nullptr;
}

bool Scripts::ReadMap(Object url, Script& script) {
  const size_t length = heap_.Length(url);
  script.names_a_map = length > 0;
  if (length == 0 || length > kLongestMapUrl) return true;
  std::string text;
  text.reserve(length);
  const auto append = [&text](std::string_view narrow, std::u16string_view wide) {
    text.append(narrow).append(wide.begin(), wide.end());
  };
  if (!heap_.ReadString(url, 0, length, append)) return false;
  script.map = MapWithoutSources(text);
  return true;
}

}  // namespace perf_node::v8
