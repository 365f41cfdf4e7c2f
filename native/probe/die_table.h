#pragma once

#include "dwarf/split_units.h"
#include "probe/libdw_dies.h"

#if PERF_NODE_HAS_LIBDW

#include <cstdint>
#include <string>
#include <unordered_map>
#include <vector>

namespace perf_node {

// Numbers DIEs on demand, so that JS can refer to them, and walks their trees.
class DieTable {
 public:
  using Id = uint32_t;

  // Both may be null, and must outlive the table.
  DieTable(Dwarf* dwarf, const SplitUnits* split_units) : dwarf_(dwarf), split_units_(split_units) {}

  Id Add(const Dwarf_Die& die);
  [[nodiscard]] bool Has(Id id) const { return id < dies_.size(); }
  [[nodiscard]] Dwarf_Die Get(Id id) const { return dies_[id]; }
  // A split unit's skeleton, which has its lines, ranges and some attributes. Any other DIE is returned unchanged.
  [[nodiscard]] Dwarf_Die GetSkeleton(Id id) const { return split_units_->SkeletonOf(Get(id)); }

  std::vector<Id> Units();
  std::vector<Id> Children(Id id);
  // From the parent up to the unit.
  std::vector<Id> Ancestors(Id id);
  // The DIEs of `units` with one of `tags` whose name or linkage name, their own or inherited, holds `part`.
  std::vector<Id> Find(const std::vector<Id>& units, const std::vector<int>& tags, const std::string& part);

 private:
  const std::vector<Dwarf_Die>& ChildrenOf(Dwarf_Die die);

  Dwarf* dwarf_;
  const SplitUnits* split_units_;
  std::vector<Dwarf_Die> dies_;
  std::unordered_map<const void*, Id> ids_;
  std::unordered_map<const void*, std::vector<Dwarf_Die>> children_;
};

}  // namespace perf_node

#endif
