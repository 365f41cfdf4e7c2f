#include "v8/heap/heap.h"

#include <algorithm>
#include <vector>

namespace perf_node::v8 {
namespace {

// The bits of a string's instance type.
constexpr int kShapeMask = 7;
constexpr int kSequential = 0;
constexpr int kCons = 1;
constexpr int kExternal = 2;
constexpr int kSliced = 3;
constexpr int kThin = 5;
constexpr int kOneByte = 8;
// Marks an external string that has no cached pointer to its characters.
constexpr int kUncached = 16;

constexpr uint64_t kWeakMark = 2;
// The types of JavaScript objects start above this. Their maps can be freed, so they are not cached.
constexpr int kLastInternalType = 1023;
constexpr size_t kMostMaps = 4096;
constexpr int32_t kMostBytes = 16 << 20;
constexpr size_t kMostPieces = size_t{1} << 14;
constexpr size_t kCharsAtOnce = size_t{1} << 15;

void AppendUtf8(std::string& text, uint32_t point) {
  constexpr std::array<uint8_t, 4> kFirstByte{0, 0xc0, 0xe0, 0xf0};
  const unsigned more = point < 0x80 ? 0 : point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  text.push_back(static_cast<char>(kFirstByte.at(more) | point >> 6 * more));
  for (unsigned left = more; left > 0; left--)
    text.push_back(static_cast<char>(0x80 | (point >> 6 * (left - 1) & 0x3f)));
}

}  // namespace

int Heap::TypeOfMap(uint64_t map) {
  if (!IsObject(map)) return -1;
  if (const auto found = types_.find(map); found != types_.end()) return found->second;
  const uint64_t meta = Field(map, 0);
  if (!IsObject(meta) || Field<uint16_t>(meta, layout_->map_type) != layout_->map_map_type) return -1;
  uint16_t type = 0;
  if (!memory_.Read(AddressOf(map, layout_->map_type), &type, sizeof type)) return -1;
  if (type <= kLastInternalType && types_.size() < kMostMaps) types_.emplace(map, type);
  return type;
}

int Heap::TypeOf(uint64_t word) { return IsObject(word) ? TypeOfMap(Field(word, 0)) : -1; }

// The collector leaves the untagged new address in place of the map.
uint64_t Heap::Forwarded(uint64_t word) {
  if (!IsObject(word)) return 0;
  const uint64_t map = Field(word, 0);
  return map != 0 && map % kSlotSize == 0 ? map + 1 : word;
}

Object Heap::As(int type, uint64_t word) {
  const uint64_t object = Forwarded(word);
  return type >= 0 && TypeOf(object) == type ? object : 0;
}

Object Heap::AsString(uint64_t word) {
  const uint64_t object = Forwarded(word);
  const int type = TypeOf(object);
  return type >= 0 && type < layout_->first_non_string_type ? object : 0;
}

Object Heap::AsArray(uint64_t word) {
  for (const int type : {layout_->array_type, layout_->weak_array_type, layout_->trusted_array_type,
                         layout_->trusted_weak_array_type, layout_->protected_array_type}) {
    if (const Object array = As(type, word)) return array;
  }
  return 0;
}

uint64_t Heap::Item(Object array, int index) {
  constexpr int kMostItems = 1 << 24;
  if (index < 0 || index >= std::min(SmiField(array, layout_->array_length), kMostItems)) return 0;
  const uint64_t item = Field(array, layout_->array_items + index * kSlotSize);
  return IsSmi(item) ? item : item & ~kWeakMark;
}

std::string Heap::Bytes(uint64_t word) {
  const Object plain = As(layout_->bytes_type, word);
  return Bytes(plain != 0 ? plain : As(layout_->trusted_bytes_type, word), layout_->array_items);
}

std::string Heap::Bytes(Object object, int header_size) {
  const int32_t length = SmiField(object, layout_->array_length);
  if (length <= 0 || length > kMostBytes) return {};
  std::string bytes(length, '\0');
  return memory_.Read(AddressOf(object, header_size), bytes.data(), bytes.size()) ? bytes : std::string();
}

bool Heap::ReadChars(uint64_t address, bool narrow, size_t count, const StringSink& sink) {
  const size_t width = narrow ? 1 : 2;
  std::u16string buffer((std::min(count, kCharsAtOnce) * width + 1) / 2, u'\0');
  for (size_t at = 0; at < count; at += kCharsAtOnce) {
    const size_t now = std::min(count - at, kCharsAtOnce);
    if (!memory_.Read(address + at * width, buffer.data(), now * width)) return false;
    sink({reinterpret_cast<const char*>(buffer.data()), narrow ? now : 0}, {buffer.data(), narrow ? 0 : now});
  }
  return true;
}

bool Heap::ReadString(Object string, size_t from, size_t count, const StringSink& sink) {
  struct Piece {
    uint64_t word;
    size_t from;
    size_t count;
  };
  std::vector<Piece> pieces{{string, from, count}};
  for (size_t steps = 0; !pieces.empty(); steps++) {
    const Piece piece = pieces.back();
    pieces.pop_back();
    if (piece.count == 0) continue;
    const Object object = AsString(piece.word);
    if (object == 0 || steps == kMostPieces || piece.from + piece.count > Length(object)) return false;
    const int type = TypeOf(object);
    const int shape = type & kShapeMask;
    if (shape == kThin) {
      pieces.push_back({Field(object, layout_->thin_actual), piece.from, piece.count});
    } else if (shape == kSliced) {
      const auto offset = static_cast<uint32_t>(SmiField(object, layout_->sliced_offset));
      pieces.push_back({Field(object, layout_->sliced_parent), piece.from + offset, piece.count});
    } else if (shape == kCons) {
      const Object first = AsString(Field(object, layout_->cons_first));
      if (first == 0) return false;
      const size_t split = Length(first);
      const size_t in_first = piece.from < split ? std::min(piece.count, split - piece.from) : 0;
      pieces.push_back({Field(object, layout_->cons_second), piece.from + in_first - split, piece.count - in_first});
      pieces.push_back({first, piece.from, in_first});
    } else {
      const bool external = shape == kExternal && (type & kUncached) == 0;
      if (shape != kSequential && !external) return false;
      const uint64_t chars =
          external ? Field(object, Layout::kExternalStringData) : AddressOf(object, layout_->string_chars);
      const bool narrow = (type & kOneByte) != 0;
      if (!ReadChars(chars + piece.from * (narrow ? 1 : 2), narrow, piece.count, sink)) return false;
    }
  }
  return true;
}

std::optional<std::u16string> Heap::Units(Object string, size_t from, size_t count) {
  std::u16string units;
  const auto append = [&](std::string_view narrow, std::u16string_view wide) {
    for (const char each : narrow) units.push_back(static_cast<uint8_t>(each));
    units.append(wide);
  };
  return string != 0 && ReadString(string, from, count, append) ? std::optional(std::move(units)) : std::nullopt;
}

std::optional<std::string> Heap::Text(Object string, size_t most) {
  const auto units = Units(string, 0, std::min(Length(string), most));
  if (!units) return std::nullopt;
  std::string text;
  for (size_t at = 0; at < units->size(); at++) {
    uint32_t point = (*units)[at];
    // At the end of the string this reads the NUL terminator, which is not a low surrogate.
    const uint32_t next = (*units)[at + 1];
    if (point >> 10 == 0x36 && next >> 10 == 0x37) {
      point = 0x10000 + ((point & 0x3ff) << 10 | (next & 0x3ff));
      at++;
    } else if (point >> 11 == 0x1b) {
      point = 0xfffd;
    }
    AppendUtf8(text, point);
  }
  return text;
}

}  // namespace perf_node::v8
