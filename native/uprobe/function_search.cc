#include "uprobe/function_search.h"

#if PERF_NODE_HAS_LIBDW

#include "dwarf/die_name.h"

namespace perf_node {
namespace {

constexpr int kNestingLimit = 256;

bool Holds(const char* name, std::string_view word) {
  return std::string_view(name).find(word) != std::string_view::npos;
}

// NOLINTNEXTLINE(misc-no-recursion): bounded by kNestingLimit
void CountBelow(Dwarf_Die parent, int depth, std::string_view word, std::map<std::string, uint32_t>& counts) {
  Dwarf_Die die;
  if (depth == kNestingLimit || Dw().dwarf_child(&parent, &die) != 0) return;
  do {
    const char* name = Dw().dwarf_tag(&die) == DW_TAG_inlined_subroutine ? FunctionName(&die) : nullptr;
    if (name != nullptr && Holds(name, word)) counts[name]++;
    CountBelow(die, depth + 1, word, counts);
  } while (Dw().dwarf_siblingof(&die, &die) == 0);
}

}  // namespace

std::vector<FunctionSymbol> FindFunctions(const ElfModule& module, std::string_view word) {
  std::vector<FunctionSymbol> found;
  const int count = Dw().dwfl_module_getsymtab(module.get());
  for (int index = 1; index < count; index++) {
    GElf_Sym symbol;
    GElf_Addr address = 0;
    GElf_Word section = 0;
    const char* name = Dw().dwfl_module_getsym_info(module.get(), index, &symbol, &address, &section, nullptr, nullptr);
    if (name == nullptr || !Holds(name, word) || section == SHN_UNDEF) continue;
    const int type = GELF_ST_TYPE(symbol.st_info);
    if (type == STT_FUNC || type == STT_GNU_IFUNC) found.push_back({name, address, symbol.st_size, type != STT_FUNC});
  }
  return found;
}

std::map<std::string, uint32_t> CountInlinedCalls(const ElfModule& module, std::string_view word) {
  std::map<std::string, uint32_t> counts;
  Dwarf_Addr bias = 0;
  Dwarf* dwarf = module.dwarf(&bias);
  Dwarf_Die die;
  // Asking for no sub-DIE keeps libdw from opening the .dwo path that a unit names.
  for (Dwarf_CU* unit = nullptr; Dw().dwarf_get_units(dwarf, unit, &unit, nullptr, nullptr, &die, nullptr) == 0;) {
    if (die.addr != nullptr) CountBelow(die, 0, word, counts);
  }
  return counts;
}

}  // namespace perf_node

#endif
