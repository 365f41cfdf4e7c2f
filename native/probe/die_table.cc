#include "probe/die_table.h"

#if PERF_NODE_HAS_LIBDW

#include <algorithm>
#include <cstring>

namespace perf_node {
namespace {

// How deep DIEs are followed.
constexpr int kNestingLimit = 256;

// Calls `visit(die, parent)` for all that is below `parent`.
template <typename Visit>
void Walk(Dwarf_Die parent, const Visit& visit, int depth = 0) {  // NOLINT(misc-no-recursion): kNestingLimit
  Dwarf_Die die;
  if (depth == kNestingLimit || Dw().dwarf_child(&parent, &die) != 0) return;
  do {
    visit(die, parent);
    Walk(die, visit, depth + 1);
  } while (Dw().dwarf_siblingof(&die, &die) == 0);
}

bool NameHolds(Dwarf_Die& die, const std::string& part) {
  const auto holds = [&](unsigned name) {
    Dwarf_Attribute attribute;
    const char* text = Dw().dwarf_formstring(Dw().dwarf_attr_integrate(&die, name, &attribute));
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
    if (die.addr != nullptr) units.push_back(Add(die));
  }
  return units;
}

std::vector<DieTable::Id> DieTable::Children(Id id) {
  std::vector<Id> children;
  Dwarf_Die die = Get(id);
  for (int status = Dw().dwarf_child(&die, &die); status == 0; status = Dw().dwarf_siblingof(&die, &die)) {
    children.push_back(Add(die));
  }
  return children;
}

std::vector<DieTable::Id> DieTable::Ancestors(Id id) {
  Dwarf_Die die = Get(id);
  Dwarf_Die unit;
  if (DwDies().dwarf_diecu(&die, &unit, nullptr, nullptr) != nullptr && walked_units_.insert(unit.addr).second) {
    Walk(unit, [this](const Dwarf_Die& child, const Dwarf_Die& parent) { parents_.try_emplace(child.addr, parent); });
  }
  std::vector<Id> ancestors;
  // A parent lies before its child, so this ends.
  for (auto link = parents_.find(die.addr); link != parents_.end(); link = parents_.find(link->second.addr)) {
    ancestors.push_back(Add(link->second));
  }
  return ancestors;
}

std::vector<DieTable::Id> DieTable::Find(const std::vector<Id>& units, const std::vector<int>& tags,
                                         const std::string& part) {
  std::vector<Id> found;
  for (const Id unit : units) {
    Walk(Get(unit), [&](Dwarf_Die& die, const Dwarf_Die& /*parent*/) {
      const bool wanted = std::find(tags.begin(), tags.end(), Dw().dwarf_tag(&die)) != tags.end();
      if (wanted && NameHolds(die, part)) found.push_back(Add(die));
    });
  }
  return found;
}

}  // namespace perf_node

#endif
