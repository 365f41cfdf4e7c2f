#include "text/perf_map.h"

#include <algorithm>
#include <charconv>
#include <optional>
#include <queue>

namespace perf_node {
namespace {

constexpr uint64_t kLargestExact = (uint64_t{1} << 53) - 1;
constexpr size_t kLongestSplitName = 4096;

// Takes a number and the blanks after it off the front of `line`.
std::optional<double> TakeNumber(std::string_view& line) {
  if (line.substr(0, 2) == "0x") line.remove_prefix(2);
  uint64_t value = 0;
  const auto [end, error] = std::from_chars(line.data(), line.data() + line.size(), value, 16);
  const auto digits = static_cast<size_t>(end - line.data());
  size_t next = digits;
  while (next < line.size() && (line[next] == ' ' || line[next] == '\t')) next++;
  line.remove_prefix(next);
  if (error != std::errc() || next == digits || value > kLargestExact) return std::nullopt;
  return static_cast<double>(value);
}

// V8 does not escape a newline in a pattern or a function's name, so such an entry runs on into the next line.
bool IsCutShort(std::string_view name) {
  if (name.size() >= kLongestSplitName) return false;
  if (name.substr(0, 6) == "RegExp") return true;
  if (name.substr(0, 3) != "JS:") return false;
  const size_t colon = name.find_last_not_of("0123456789");
  const bool ends_in_position = colon > 2 && colon + 1 < name.size() && name[colon] == ':';
  return !ends_in_position;
}

}  // namespace

std::vector<double> ParsePerfMap(std::string_view text) {
  std::vector<double> rows;
  // The name of the latest entry.
  size_t from = 0;
  size_t to = 0;
  for (size_t at = 0, end = 0; at < text.size(); at = end + 1) {
    end = std::min(text.find('\n', at), text.size());
    std::string_view line = text.substr(at, end - at);
    const auto start = TakeNumber(line);
    const auto size = start ? TakeNumber(line) : std::nullopt;
    if (start && size && !line.empty()) {
      from = end - line.size();
      to = end;
      rows.insert(rows.end(), {*start, *size, static_cast<double>(from), static_cast<double>(to)});
    } else if (!rows.empty() && to + 1 == at && IsCutShort(text.substr(from, to - from))) {
      to = end;
      rows.back() = static_cast<double>(to);
    }
  }
  return rows;
}

MapRanges FlattenPerfMap(const double* rows, size_t count) {
  const auto end_of = [rows](int32_t entry) { return rows[entry * kMapRow] + rows[entry * kMapRow + 1]; };
  std::vector<std::pair<double, int32_t>> waiting;
  waiting.reserve(count);
  for (int32_t entry = 0; static_cast<size_t>(entry) < count; entry++) {
    const double start = rows[entry * kMapRow];
    if (start < end_of(entry) && end_of(entry) <= static_cast<double>(kLargestExact))
      waiting.emplace_back(start, entry);
  }
  std::sort(waiting.begin(), waiting.end());

  MapRanges ranges;
  // The entries that have begun, latest on top. One that has ended leaves only when it comes to the top.
  std::priority_queue<int32_t> begun;
  for (auto next = waiting.begin(); next != waiting.end() || !begun.empty();) {
    const bool begins = begun.empty() || (next != waiting.end() && next->first < end_of(begun.top()));
    const double address = begins ? next->first : end_of(begun.top());
    for (; next != waiting.end() && next->first == address; ++next) begun.push(next->second);
    while (!begun.empty() && end_of(begun.top()) <= address) begun.pop();
    ranges.starts.push_back(address);
    ranges.owners.push_back(begun.empty() ? -1 : begun.top());
  }
  return ranges;
}

}  // namespace perf_node
