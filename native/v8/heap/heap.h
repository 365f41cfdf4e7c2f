#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>

#include "v8/heap/layout.h"
#include "v8/heap/memory.h"

namespace perf_node::v8 {

// A tagged pointer to an object in V8's heap. 0 means no object, and reading a field of 0 gives 0, so a chain of reads
// needs only one check, at its end.
using Object = uint64_t;

inline constexpr int kSlotSize = 8;

// Checked access to V8's objects. The heap may be damaged, or change between two reads: every walk is bounded.
class Heap {
 public:
  // Receives one piece of a string, as either Latin-1 characters or UTF-16 units. The other argument is empty.
  using StringSink = std::function<void(std::string_view narrow, std::u16string_view wide)>;

  Heap(std::shared_ptr<const Layout> layout, Memory& memory) : layout_(std::move(layout)), memory_(memory) {}

  [[nodiscard]] const Layout& layout() const { return *layout_; }
  [[nodiscard]] Memory& memory() const { return memory_; }

  static bool IsObject(uint64_t word) { return word % kSlotSize == 1 && word >> 56 == 0; }
  static bool IsSmi(uint64_t word) { return static_cast<uint32_t>(word) == 0; }
  static int32_t SmiValue(uint64_t word) { return static_cast<int32_t>(word >> 32); }
  static uint64_t AddressOf(Object object, int offset) { return object - 1 + offset; }

  template <typename T = uint64_t>
  T Field(Object object, int offset) {
    T value{};
    return object != 0 && memory_.Read(AddressOf(object, offset), &value, sizeof value) ? value : T{};
  }
  int32_t SmiField(Object object, int offset) { return SmiValue(Field(object, offset)); }

  // The instance type, or -1 if the word does not point to an object.
  int TypeOf(uint64_t word);
  int TypeOfMap(uint64_t map);
  // The word as an object of this type, at its new address if the collector has just moved it.
  Object As(int type, uint64_t word);
  Object AsString(uint64_t word);
  // Any kind of array of pointers.
  Object AsArray(uint64_t word);
  // An element of the array, with the weak-reference bit cleared.
  uint64_t Item(Object array, int index);
  // The content of a ByteArray. Empty for anything else, and for one of over 16 MB.
  std::string Bytes(uint64_t word);
  // The content of any object that starts with its length, as arrays do.
  std::string Bytes(Object object, int header_size);

  size_t Length(Object string) { return Field<uint32_t>(string, layout_->string_length); }
  // Passes a range of the string to `sink`, piece by piece. False if some of it could not be read.
  bool ReadString(Object string, size_t from, size_t count, const StringSink& sink);
  std::optional<std::u16string> Units(Object string, size_t from, size_t count);
  // The first `most` units, as UTF-8.
  std::optional<std::string> Text(Object string, size_t most);

 private:
  uint64_t Forwarded(uint64_t word);
  bool ReadChars(uint64_t address, bool narrow, size_t count, const StringSink& sink);

  std::shared_ptr<const Layout> layout_;
  Memory& memory_;
  // The instance type of each map. It holds only the maps of V8's internal types, which are never moved or freed.
  std::unordered_map<uint64_t, int> types_;
};

}  // namespace perf_node::v8
