#include "v8/heap/inline_map.h"

#include <array>
#include <charconv>
#include <cstdint>

namespace perf_node::v8 {
namespace {

constexpr size_t kNotFound = std::string_view::npos;

std::string FromBase64(std::string_view text) {
  constexpr std::string_view kDigits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::array<int8_t, 256> values{};
  values.fill(-1);
  for (size_t i = 0; i < kDigits.size(); i++) values.at(static_cast<uint8_t>(kDigits[i])) = static_cast<int8_t>(i);
  values['-'] = values['+'];
  values['_'] = values['/'];
  std::string bytes;
  bytes.reserve(text.size() / 4 * 3);
  uint32_t bits = 0;
  unsigned count = 0;
  for (const char digit : text) {
    const int8_t value = values.at(static_cast<uint8_t>(digit));
    if (value < 0) break;
    bits = bits << 6 | static_cast<uint8_t>(value);
    count += 6;
    if (count >= 8) bytes.push_back(static_cast<char>(bits >> (count -= 8)));
  }
  return bytes;
}

std::string FromPercents(std::string_view text) {
  std::string bytes;
  for (size_t at = 0; at < text.size(); at++) {
    uint8_t value = 0;
    const char* digits = text.data() + at + 1;
    const bool escaped =
        text[at] == '%' && at + 2 < text.size() && std::from_chars(digits, digits + 2, value, 16).ptr == digits + 2;
    bytes.push_back(escaped ? static_cast<char>(value) : text[at]);
    if (escaped) at += 2;
  }
  return bytes;
}

// The index just past the string whose opening quote is at `at`.
size_t EndOfString(std::string_view json, size_t at) {
  for (at++; at < json.size(); at += json[at] == '\\' ? 2 : 1) {
    if (json[at] == '"') return at + 1;
  }
  return kNotFound;
}

// The index of the bracket that closes an array of strings and nulls.
size_t EndOfList(std::string_view json, size_t at) {
  while ((at = json.find_first_of("\"]", at)) != kNotFound && json[at] == '"') at = EndOfString(json, at);
  return at;
}

}  // namespace

std::string MapWithoutSources(std::string_view url) {
  const size_t comma = url.find(',');
  if (url.substr(0, 5) != "data:" || comma == kNotFound) return {};
  const bool base64 = url.substr(0, comma).find(";base64") != kNotFound;
  const std::string decoded = base64 ? FromBase64(url.substr(comma + 1)) : FromPercents(url.substr(comma + 1));
  const std::string_view json = decoded;
  std::string kept;
  size_t copied = 0;
  for (size_t at = 0; (at = json.find('"', at)) != kNotFound;) {
    const size_t end = EndOfString(json, at);
    if (end == kNotFound) return {};
    const bool is_key = json.substr(at, end - at) == "\"sourcesContent\"";
    const size_t list = is_key ? json.find_first_not_of(": \t\r\n", end) : kNotFound;
    at = end;
    if (list == kNotFound || json[list] != '[') continue;
    kept.append(json.substr(copied, list + 1 - copied));
    copied = at = EndOfList(json, list);
    if (at == kNotFound) return {};
  }
  return kept.append(json.substr(copied));
}

}  // namespace perf_node::v8
