#include <algorithm>
#include <charconv>
#include <string_view>
#include <vector>

#include "support/area.h"
#include "support/arguments.h"

namespace perf_node {
namespace {

struct Row {
  int64_t start;
  uint32_t name_at;
};

// Lines of "ADDRESS TYPE NAME". Keeps text, weak, data and bss symbols, by address and then in the order listed.
std::vector<Row> IndexRows(std::string_view text) {
  constexpr size_t kTypicalLine = 40;
  constexpr std::string_view kKeptTypes = "tTwWdDbB";
  std::vector<Row> rows;
  rows.reserve(text.size() / kTypicalLine);
  for (size_t at = 0, end = 0; at < text.size(); at = end + 1) {
    end = std::min(text.find('\n', at), text.size());
    uint64_t address = 0;
    const auto space =
        static_cast<size_t>(std::from_chars(&text[at], text.data() + end, address, 16).ptr - text.data());
    // The addresses all read as 0 for a user from whom they are hidden. "$x" and "$d" mark code and data on Arm.
    if (address == 0 || space + 3 >= end || text[space] != ' ' || text[space + 3] == '$') continue;
    if (kKeptTypes.find(text[space + 1]) == std::string_view::npos) continue;
    rows.push_back({static_cast<int64_t>(address), static_cast<uint32_t>(space + 3)});
  }
  // The kernel's own symbols come in order, and those of its modules do not.
  const auto by_start = [](const Row& a, const Row& b) { return a.start < b.start; };
  const auto unsorted = std::is_sorted_until(rows.begin(), rows.end(), by_start);
  std::stable_sort(unsorted, rows.end(), by_start);
  std::inplace_merge(rows.begin(), unsorted, rows.end(), by_start);
  return rows;
}

Napi::Value Index(const Napi::CallbackInfo& info) {
  const auto text = AsView<char>(info[0], napi_uint8_array);
  const std::vector<Row> rows = IndexRows({text.data, std::min<size_t>(text.size, UINT32_MAX)});
  auto starts = Napi::Float64Array::New(info.Env(), rows.size());
  auto names = Napi::Uint32Array::New(info.Env(), rows.size());
  for (size_t row = 0; row < rows.size(); row++) {
    starts[row] = static_cast<double>(rows[row].start);
    names[row] = rows[row].name_at;
  }
  auto columns = Napi::Object::New(info.Env());
  columns.Set("starts", starts);
  columns.Set("names", names);
  return columns;
}

void Export(Napi::Env env, Napi::Object exports) { exports.Set("index", Napi::Function::New<Index>(env)); }

const Area kArea("kallsyms", Export);

}  // namespace
}  // namespace perf_node
