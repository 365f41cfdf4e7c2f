#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "support/area.h"
#include "support/arguments.h"
#include "support/background.h"
#include "support/unique_fd.h"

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

Napi::Object Listing(const Napi::Value& text, const std::vector<Row>& rows) {
  auto starts = Napi::Float64Array::New(text.Env(), rows.size());
  auto names = Napi::Uint32Array::New(text.Env(), rows.size());
  std::transform(rows.begin(), rows.end(), starts.Data(), [](Row row) { return static_cast<double>(row.start); });
  std::transform(rows.begin(), rows.end(), names.Data(), [](Row row) { return row.name_at; });
  auto listing = Napi::Object::New(text.Env());
  listing.Set("text", text);
  listing.Set("starts", starts);
  listing.Set("names", names);
  return listing;
}

struct Loaded {
  std::unique_ptr<std::string> text = std::make_unique<std::string>();
  std::vector<Row> rows;
};

// Empty if the file cannot be read or is too large. The kernel's has no size, and comes a page at a time.
Loaded Load(int fd) {
  constexpr size_t kTypicalSize = size_t{1} << 24;
  constexpr size_t kSizeLimit = size_t{1} << 28;
  constexpr size_t kStep = size_t{1} << 16;
  Loaded loaded;
  std::string& text = *loaded.text;
  text.reserve(kTypicalSize);
  std::vector<char> piece(kStep);
  for (ssize_t got = 0; (got = read(fd, piece.data(), piece.size())) != 0;) {
    if (got < 0 && errno == EINTR) continue;
    if (got < 0 || text.size() + got > kSizeLimit) return {};
    text.append(piece.data(), got);
  }
  loaded.rows = IndexRows(text);
  return loaded;
}

Napi::Value Adopt(Napi::Env env, Loaded loaded) {
  std::string* text = loaded.text.release();
  const auto free = [](Napi::Env /*env*/, char* /*bytes*/, std::string* owner) { delete owner; };
  return Listing(Napi::Buffer<char>::NewOrCopy(env, text->data(), text->size(), free, text), loaded.rows);
}

Napi::Value Index(const Napi::CallbackInfo& info) {
  const auto text = AsView<char>(info[0], napi_uint8_array);
  return Listing(info[0], IndexRows({text.data, std::min<size_t>(text.size, UINT32_MAX)}));
}

Napi::Value Read(const Napi::CallbackInfo& info) { return Adopt(info.Env(), Load(AsInt(info[0]))); }

Napi::Value ReadLater(const Napi::CallbackInfo& info) {
  UniqueFd copy(fcntl(AsInt(info[0]), F_DUPFD_CLOEXEC, 0));
  return InBackground(
      info.Env(), [fd = std::move(copy)]() mutable { return Load(UniqueFd(std::move(fd)).get()); }, Adopt);
}

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("index", Napi::Function::New<Index>(env));
  exports.Set("read", Napi::Function::New<Read>(env));
  exports.Set("readLater", Napi::Function::New<ReadLater>(env));
}

const Area kArea("kallsyms", Export);

}  // namespace
}  // namespace perf_node
