#include "probe/die_table.h"

#if PERF_NODE_HAS_LIBDW

#include <algorithm>
#include <cstring>

#include "dwarf/die_references.h"

namespace perf_node {
namespace {

// How deep DIEs are followed.
constexpr int kNestingLimit = 256;

// Calls `visit(die)` for each child of `parent`, and descends into those for which it returns true.
template <typename Visit>
void Walk(Dwarf_Die parent, const Visit& visit, int depth = 0) {  // NOLINT(misc-no-recursion): kNestingLimit
  Dwarf_Die die;
  if (depth == kNestingLimit || Dw().dwarf_child(&parent, &die) != 0) return;
  do {
    if (visit(die)) Walk(die, visit, depth + 1);
  } while (Dw().dwarf_siblingof(&die, &die) == 0);
}

// Whether a DIE with this tag may hold definitions of functions, variables or types.
bool MayHoldDefinitions(int tag) {
  return tag != DW_TAG_call_site && tag != DW_TAG_GNU_call_site && tag != DW_TAG_subroutine_type &&
         tag != DW_TAG_array_type && tag != DW_TAG_member && tag != DW_TAG_formal_parameter && tag != DW_TAG_variable;
}

bool NameHolds(Dwarf_Die& die, const std::string& part) {
  const auto holds = [&](unsigned name) {
    const char* text = InheritedText(die, name);
    return text != nullptr && std::strstr(text, part.c_str()) != nullptr;
  };
  return holds(DW_AT_name) || holds(DW_AT_linkage_name);
}

}  // namespace

DieTable::Id DieTable::Add(const Dwarf_Die& die) {
  const auto [entry, added] = ids_.try_emplace(die.addr, dies_.size());
  if (added) dies_.push_back(die);
  return entry->second;
}

std::vector<DieTable::Id> DieTable::Units() {
  std::vector<Id> units;
  Dwarf_Die die;
  // Asking for no sub-DIE keeps libdw from opening the .dwo path that a unit names.
  for (Dwarf_CU* unit = nullptr; Dw().dwarf_get_units(dwarf_, unit, &unit, nullptr, nullptr, &die, nullptr) == 0;) {
    if (die.addr != nullptr) units.push_back(Add(split_units_->FullUnit(die)));
  }
  return units;
}

const std::vector<Dwarf_Die>& DieTable::ChildrenOf(Dwarf_Die die) {
  const auto [entry, added] = children_.try_emplace(die.addr);
  if (!added) return entry->second;
  for (int status = Dw().dwarf_child(&die, &die); status == 0; status = Dw().dwarf_siblingof(&die, &die)) {
    entry->second.push_back(die);
  }
  return entry->second;
}

std::vector<DieTable::Id> DieTable::Children(Id id) {
  std::vector<Id> children;
  for (const Dwarf_Die& child : ChildrenOf(Get(id))) children.push_back(Add(child));
  return children;
}

std::vector<DieTable::Id> DieTable::Ancestors(Id id) {
  Dwarf_Die die = Get(id);
  Dwarf_Die above;
  if (DwDies().dwarf_diecu(&die, &above, nullptr, nullptr) == nullptr) return {};
  std::vector<Id> ancestors;
  // A DIE lies after its parent, and before that parent's next sibling.
  while (above.addr != die.addr) {
    const auto& children = ChildrenOf(above);
    const auto after = std::partition_point(children.begin(), children.end(),
                                            [&](const Dwarf_Die& child) { return child.addr <= die.addr; });
    if (after == children.begin() || ancestors.size() == kNestingLimit) return {};
    ancestors.push_back(Add(above));
    above = *(after - 1);
  }
  return {ancestors.rbegin(), ancestors.rend()};
}

std::vector<DieTable::Id> DieTable::Find(const std::vector<Id>& units, const std::vector<int>& tags,
                                         const std::string& part) {
  std::vector<Id> found;
  for (const Id unit : units) {
    Walk(Get(unit), [&](Dwarf_Die& die) {
      const int tag = Dw().dwarf_tag(&die);
      const bool wanted = std::find(tags.begin(), tags.end(), tag) != tags.end();
      if (wanted && NameHolds(die, part)) found.push_back(Add(die));
      return MayHoldDefinitions(tag);
    });
  }
  return found;
}

}  // namespace perf_node

#endif
