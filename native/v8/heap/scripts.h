#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>

#include "support/paged_vector.h"
#include "v8/heap/heap.h"

namespace perf_node::v8 {

// Both count from 1, as in V8's stack traces. Line 0 is none.
struct Place {
  uint32_t line = 0;
  uint32_t column = 0;

  bool operator==(const Place& other) const { return line == other.line && column == other.column; }
};

// What is kept of a script. Its text is not.
struct Script {
  // Its path or URL, or its sourceURL. Empty for plain eval().
  std::string name;
  // The length, in UTF-16 units, and the hash together identify the script's text.
  uint32_t length = 0;
  uint32_t hash = 0;
  bool names_a_map = false;
  // The JSON of the script's inline source map, if it has one.
  std::string map;

  PagedVector<uint32_t> line_starts;
  int32_t line_offset = 0;
  int32_t column_offset = 0;
  // When it was first read, by MonotonicNs().
  int64_t found_at = 0;
  // Whether its name is that of a file, once the reader has looked.
  std::optional<bool> is_on_disk;

  [[nodiscard]] uint64_t fingerprint() const { return uint64_t{length} << 32 | hash; }
  [[nodiscard]] Place PlaceOf(uint32_t position) const;
};

// Reads each script once, since that means going through all of its text.
class Scripts {
 public:
  explicit Scripts(Heap& heap) : heap_(heap) {}

  // Null if it cannot be read just now. A failure is never remembered.
  std::shared_ptr<Script> Get(Object script);

 private:
  struct Known {
    int32_t id;
    std::shared_ptr<Script> script;
  };

  std::shared_ptr<Script> Read(Object object, Object source);
  bool ReadMap(Object url, Script& script);

  Heap& heap_;
  std::unordered_map<Object, Known> known_;
  size_t known_bytes_ = 0;
};

}  // namespace perf_node::v8
