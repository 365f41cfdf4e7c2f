#include "dwarf/source_index.h"

#if PERF_NODE_HAS_LIBDW

#include <algorithm>

#include "dwarf/die_name.h"

namespace perf_node {
namespace {

// How deep DIEs are followed.
constexpr int kNestingLimit = 256;

bool ReadNumber(Dwarf_Die* die, unsigned name, Dwarf_Word* number) {
  Dwarf_Attribute attribute;
  return Dw().dwarf_formudata(Dw().dwarf_attr(die, name, &attribute), number) == 0;
}

// Where `call` was inlined.
SourcePlace CallSite(Dwarf_Die* unit, Dwarf_Die* call) {
  SourcePlace place{};
  Dwarf_Files* files = nullptr;
  Dwarf_Word number = 0;
  if (ReadNumber(call, DW_AT_call_file, &number) && Dw().dwarf_getsrcfiles(unit, &files, nullptr) == 0) {
    place.file = Dw().dwarf_filesrc(files, number, nullptr, nullptr);
  }
  if (ReadNumber(call, DW_AT_call_line, &number)) place.line = static_cast<int>(number);
  return place;
}

// `function`, then each inlined call inside it that holds the address.
std::vector<Dwarf_Die> CallsAt(Dwarf_Die function, uint64_t address) {
  std::vector<Dwarf_Die> calls{function};
  Dwarf_Die die;
  int depth = 0;
  for (int status = Dw().dwarf_child(&function, &die); status == 0 && depth < kNestingLimit;) {
    const int tag = Dw().dwarf_tag(&die);
    const bool scope = tag == DW_TAG_inlined_subroutine || tag == DW_TAG_lexical_block || tag == DW_TAG_try_block ||
                       tag == DW_TAG_catch_block;
    if (scope && Dw().dwarf_haspc(&die, address) > 0) {
      if (tag == DW_TAG_inlined_subroutine) calls.push_back(die);
      depth++;
      status = Dw().dwarf_child(&die, &die);
    } else {
      status = Dw().dwarf_siblingof(&die, &die);
    }
  }
  return calls;
}

}  // namespace

SourceIndex::SourceIndex(const ElfModule& module) : split_units_(module.split_units()) {
  Dwarf* dwarf = module.dwarf(&bias_);
  Dwarf_Die die;
  // Asking for no sub-DIE keeps libdw from opening the .dwo path that a unit names.
  for (Dwarf_CU* unit = nullptr; Dw().dwarf_get_units(dwarf, unit, &unit, nullptr, nullptr, &die, nullptr) == 0;) {
    if (die.addr != nullptr) AddRanges(die, units_);
  }
  Sort(units_);
}

void SourceIndex::AddRanges(Dwarf_Die die, Ranges& ranges) {
  Dwarf_Addr base = 0;
  Dwarf_Addr start = 0;
  Dwarf_Addr end = 0;
  for (ptrdiff_t next = 0; (next = Dw().dwarf_ranges(&die, next, &base, &start, &end)) > 0;) {
    // Linkers move the code that they discard to address 0.
    if (start != 0 && start < end) ranges.push_back({start, end, die});
  }
}

// NOLINTNEXTLINE(misc-no-recursion): bounded by kNestingLimit
void SourceIndex::AddFunctions(Dwarf_Die parent, int depth, Ranges& ranges) {
  Dwarf_Die die;
  if (depth == kNestingLimit || Dw().dwarf_child(&parent, &die) != 0) return;
  do {
    switch (Dw().dwarf_tag(&die)) {
      case DW_TAG_subprogram:
        AddRanges(die, ranges);
        [[fallthrough]];
      case DW_TAG_namespace:
      case DW_TAG_module:
      case DW_TAG_class_type:
      case DW_TAG_structure_type:
      case DW_TAG_union_type:
      case DW_TAG_enumeration_type:
      case DW_TAG_lexical_block:
        AddFunctions(die, depth + 1, ranges);
        break;
      default:
        break;
    }
  } while (Dw().dwarf_siblingof(&die, &die) == 0);
}

void SourceIndex::Sort(Ranges& ranges) {
  // Every unit that compiled an inline function claims the one copy that the linker kept. That copy is the first
  // unit's.
  std::stable_sort(ranges.begin(), ranges.end(), [](const Range& a, const Range& b) { return a.start < b.start; });
  uint64_t covered = 0;
  const auto redundant = [&covered](const Range& range) {
    if (range.end <= covered) return true;
    covered = range.end;
    return false;
  };
  ranges.erase(std::remove_if(ranges.begin(), ranges.end(), redundant), ranges.end());
}

const SourceIndex::Range* SourceIndex::Search(const Ranges& ranges, uint64_t address) {
  const auto after = std::upper_bound(ranges.begin(), ranges.end(), address,
                                      [](uint64_t wanted, const Range& range) { return wanted < range.start; });
  return after != ranges.begin() && address < std::prev(after)->end ? &*std::prev(after) : nullptr;
}

const SourceIndex::Ranges& SourceIndex::FunctionsOf(const Dwarf_Die& unit) {
  const auto [entry, added] = functions_.try_emplace(unit.addr);
  if (added) {
    AddFunctions(unit, 0, entry->second);
    Sort(entry->second);
  }
  return entry->second;
}

// libdw joins a file to its folder, which may itself be relative to where the compiler ran.
const char* SourceIndex::WholePath(Dwarf_Die* unit, const char* file) {
  if (file == nullptr || *file == '/') return file;
  Dwarf_Attribute attribute;
  const char* folder = Dw().dwarf_formstring(Dw().dwarf_attr(unit, DW_AT_comp_dir, &attribute));
  if (folder == nullptr || *folder != '/') return file;
  const auto [entry, added] = whole_paths_.try_emplace(file);
  if (added) entry->second.append(folder).append("/").append(file);
  return entry->second.c_str();
}

bool SourceIndex::IsIndexed(uint64_t address) const {
  const Range* unit = Search(units_, address - bias_);
  return unit == nullptr || functions_.count(split_units_.FullUnit(unit->die).addr) != 0;
}

std::vector<SourcePlace> SourceIndex::Find(uint64_t address) {
  address -= bias_;
  const Range* unit_range = Search(units_, address);
  if (unit_range == nullptr) return {};
  Dwarf_Die unit = unit_range->die;

  SourcePlace place{};
  if (Dwarf_Line* line = Dw().dwarf_getsrc_die(&unit, address)) {
    place.file = WholePath(&unit, Dw().dwarf_linesrc(line, nullptr, nullptr));
    Dw().dwarf_lineno(line, &place.line);
  }
  const Range* function = Search(FunctionsOf(split_units_.FullUnit(unit)), address);
  if (function == nullptr) return {place};

  std::vector<SourcePlace> places;
  std::vector<Dwarf_Die> calls = CallsAt(function->die, address);
  for (auto call = calls.rbegin(); call != calls.rend(); ++call) {
    place.function = FunctionName(&*call);
    places.push_back(place);
    place = CallSite(&unit, &*call);
    place.file = WholePath(&unit, place.file);
  }
  return places;
}

}  // namespace perf_node

#endif
