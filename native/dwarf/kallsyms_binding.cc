#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cstring>
#include <string_view>
#include <vector>

#include "support/area.h"
#include "support/arguments.h"
#include "support/background.h"
#include "support/columns.h"
#include "support/paged_vector.h"
#include "support/unique_fd.h"

namespace perf_node {
namespace {

struct Row {
  int64_t start;
  uint32_t name_at;
};

// See KallsymsIndex in src/native/kallsyms.ts.
struct KallsymsColumns {
  PagedVector<char> text;
  PagedVector<double> starts;
  PagedVector<uint32_t> names;
};

// The text, weak, data and bss symbols of a list, by address and then in the order listed.
struct Listing {
  // Each ends in a newline.
  PagedVector<char> names;
  PagedVector<Row> rows;

  void Reserve() {
    constexpr size_t kTypicalRows = size_t{1} << 18;
    constexpr size_t kTypicalName = 32;
    rows.reserve(kTypicalRows);
    names.reserve(kTypicalRows * kTypicalName);
  }

  // Lines of "ADDRESS TYPE NAME".
  void AddLines(std::string_view text) {
    constexpr std::string_view kKeptTypes = "tTwWdDbB";
    for (size_t at = 0, end = 0; at < text.size(); at = end + 1) {
      end = std::min(text.find('\n', at), text.size());
      uint64_t address = 0;
      const auto space =
          static_cast<size_t>(std::from_chars(&text[at], text.data() + end, address, 16).ptr - text.data());
      // The addresses all read as 0 for a user from whom they are hidden. "$x" and "$d" mark code and data on Arm.
      if (address == 0 || space + 3 >= end || text[space] != ' ' || text[space + 3] == '$') continue;
      if (kKeptTypes.find(text[space + 1]) == std::string_view::npos) continue;
      rows.push_back({static_cast<int64_t>(address), AddName(text.substr(space + 3, end - space - 3))});
    }
  }

  // On x86 each function NAME follows a symbol __pfx_NAME for its padding, and the two share their text.
  uint32_t AddName(std::string_view name) {
    const size_t size = name.size() + 1;
    if (names.size() < size || std::memcmp(&names[names.size() - size], name.data(), name.size()) != 0) {
      names.resize(names.size() + size, '\n');
      std::memcpy(&names[names.size() - size], name.data(), name.size());
    }
    return static_cast<uint32_t>(names.size() - size);
  }

  KallsymsColumns TakeColumns() {
    // The kernel's own symbols come in order, and those of its modules do not.
    const auto by_start = [](const Row& a, const Row& b) { return a.start < b.start; };
    const auto unsorted = std::is_sorted_until(rows.begin(), rows.end(), by_start);
    std::stable_sort(unsorted, rows.end(), by_start);
    std::inplace_merge(rows.begin(), unsorted, rows.end(), by_start);
    KallsymsColumns columns{std::move(names), {}, {}};
    columns.starts.reserve(rows.size());
    columns.names.reserve(rows.size());
    for (const Row& row : rows) {
      columns.starts.push_back(static_cast<double>(row.start));
      columns.names.push_back(row.name_at);
    }
    return columns;
  }
};

// Empty if the file cannot be read or is too large. The kernel's has no size, and comes a page at a time.
KallsymsColumns Load(int fd) {
  constexpr size_t kSizeLimit = size_t{1} << 28;
  constexpr size_t kStep = size_t{1} << 16;
  Listing listing;
  listing.Reserve();
  std::vector<char> text(kStep);
  // How much of a line is at the start of `text`.
  size_t held = 0;
  for (size_t total = 0;;) {
    if (held == text.size()) text.resize(2 * held);
    const ssize_t got = read(fd, &text[held], text.size() - held);
    if (got < 0 && errno == EINTR) continue;
    total += std::max<ssize_t>(got, 0);
    if (got < 0 || total > kSizeLimit) return {};
    const std::string_view lines(text.data(), held + got);
    const size_t whole = got == 0 ? held : lines.rfind('\n') + 1;
    listing.AddLines(lines.substr(0, whole));
    if (got == 0) break;
    held = lines.size() - whole;
    std::memmove(text.data(), text.data() + whole, held);
  }
  return listing.TakeColumns();
}

Napi::Value IndexObject(Napi::Env env, KallsymsColumns columns) {
  auto index = Napi::Object::New(env);
  index.Set("text", AdoptBuffer(env, std::move(columns.text)));
  index.Set("starts", AdoptColumn(env, std::move(columns.starts)));
  index.Set("names", AdoptColumn(env, std::move(columns.names)));
  return index;
}

Napi::Value Index(const Napi::CallbackInfo& info) {
  const auto text = AsView<char>(info[0], napi_uint8_array);
  Listing listing;
  listing.AddLines({text.data, std::min<size_t>(text.size, UINT32_MAX)});
  return IndexObject(info.Env(), listing.TakeColumns());
}

Napi::Value Read(const Napi::CallbackInfo& info) { return IndexObject(info.Env(), Load(AsInt(info[0]))); }

Napi::Value ReadLater(const Napi::CallbackInfo& info) {
  UniqueFd copy(fcntl(AsInt(info[0]), F_DUPFD_CLOEXEC, 0));
  return InBackground(
      info.Env(), [fd = std::move(copy)]() mutable { return Load(UniqueFd(std::move(fd)).get()); }, IndexObject);
}

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("index", Napi::Function::New<Index>(env));
  exports.Set("read", Napi::Function::New<Read>(env));
  exports.Set("readLater", Napi::Function::New<ReadLater>(env));
}

const Area kArea("kallsyms", Export);

}  // namespace
}  // namespace perf_node
