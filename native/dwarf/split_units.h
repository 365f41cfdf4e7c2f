#pragma once

#include "dwarf/libdw.h"

#if PERF_NODE_HAS_LIBDW

#include <cstdint>
#include <unordered_map>
#include <vector>

#include "dwarf/debug_sections.h"

namespace perf_node {

// With -gsplit-dwarf a binary has only a skeleton of each unit, with its lines and ranges. The rest is in a .dwo file.
//
// libdw joins the two only by opening and mapping the path that the skeleton names, which could be a FIFO, a device or
// a file that shrinks. So the caller opens and checks the file, and for the time of one call that name, in our own copy
// of the strings, is replaced by the path of a private copy of it.
class SplitUnits {
 public:
  struct Skeleton {
    Dwarf_Die die;
    // Either may be null.
    const char* dwo_name;
    const char* folder;
  };

  // Both must outlive it. `dwarf` may be null, and `blank` stands in for any supplement that a .dwo file names.
  SplitUnits(Dwarf* dwarf, Dwarf* blank);

  [[nodiscard]] const std::vector<Skeleton>& skeletons() const { return skeletons_; }
  // False unless the file has the rest of that skeleton. libdw tries only once. The descriptor stays the caller's.
  bool Join(size_t index, int fd);

  // Each gives any other DIE back as it is.
  [[nodiscard]] Dwarf_Die FullUnit(const Dwarf_Die& skeleton) const;
  [[nodiscard]] Dwarf_Die SkeletonOf(const Dwarf_Die& unit) const;

 private:
  [[nodiscard]] char* WritableName(const Skeleton& skeleton) const;

  Dwarf* dwarf_;
  Dwarf* blank_;
  std::vector<Skeleton> skeletons_;
  uint64_t bytes_left_ = kLargestDwarf;
  std::unordered_map<const void*, Dwarf_Die> full_units_;
  std::unordered_map<const void*, Dwarf_Die> skeletons_of_;
};

}  // namespace perf_node

#endif
