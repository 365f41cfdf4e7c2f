#include "dwarf/symbol_list.h"

#if PERF_NODE_HAS_LIBDW

#include <algorithm>

#include "dwarf/plt.h"

namespace perf_node {
namespace {

constexpr size_t kRoomForPlt = 4096;
constexpr auto kByStart = [](const Symbol& a, const Symbol& b) { return a.start < b.start; };

}  // namespace

SymbolList::SymbolList(const ElfModule& module) {
  Elf* elf = module.elf();
  GElf_Ehdr header;
  if (elf == nullptr || Dw().gelf_getehdr(elf, &header) == nullptr) return;
  relocatable_ = header.e_type == ET_REL;
  thumb_ = header.e_machine == EM_ARM;

  Dwfl_Module* table = module.get();
  const int count = Dw().dwfl_module_getsymtab(table);
  symbols_.reserve(std::max(count, 0) + kRoomForPlt);
  for (int index = 1; index < count; index++) {
    GElf_Sym symbol;
    GElf_Addr address = 0;
    GElf_Word section = 0;
    Elf* holder = nullptr;
    const char* name = Dw().dwfl_module_getsym_info(table, index, &symbol, &address, &section, &holder, nullptr);
    if (name != nullptr) Add(holder, symbol, section, relocatable_ ? symbol.st_value : address, name);
  }
  // Stable, because the order of the file decides between aliases that are otherwise equal.
  std::stable_sort(symbols_.begin(), symbols_.end(), kByStart);
  AddDynamic(elf);
  AddPlt(elf);
}

void SymbolList::Add(Elf* elf, const GElf_Sym& symbol, GElf_Word section, GElf_Addr address, const char* name) {
  // libdwfl gives -1 for a section that is not loaded.
  if (symbol.st_name == 0 || section == SHN_UNDEF || section == SHN_ABS || section == static_cast<GElf_Word>(-1))
    return;
  const int type = GELF_ST_TYPE(symbol.st_info);
  const bool label = type == STT_NOTYPE;
  if (!label && type != STT_FUNC && type != STT_GNU_IFUNC && type != STT_OBJECT) return;
  if (label || relocatable_) {
    GElf_Shdr header;
    if (Dw().gelf_getshdr(Dw().elf_getscn(elf, section), &header) == nullptr) return;
    // "$x" and "$d" mark code and data on Arm; they name nothing.
    if ((header.sh_flags & SHF_EXECINSTR) == 0 || *name == '$') return;
    if (relocatable_ && SectionName(elf, header) != ".text") return;
  }
  if (thumb_ && type == STT_FUNC) address &= ~GElf_Addr{1};
  symbols_.push_back(
      {static_cast<int64_t>(address), symbol.st_size, name, static_cast<uint8_t>(GELF_ST_BIND(symbol.st_info))});
}

// libdwfl gives one table, and a .symtab may have been stripped of what .dynsym still names.
void SymbolList::AddDynamic(Elf* elf) {
  const auto known = static_cast<ptrdiff_t>(symbols_.size());
  ForEachSection(elf, [&](Elf_Scn* section, const GElf_Shdr& header) {
    // A whole .symtab has all of .dynsym and more.
    if (header.sh_type != SHT_DYNSYM || header.sh_size / sizeof(Elf64_Sym) < symbols_.size()) return;
    Elf_Data* data = Dw().elf_getdata(section, nullptr);
    GElf_Sym symbol;
    for (int index = 1; data != nullptr && Dw().gelf_getsym(data, index, &symbol) != nullptr; index++) {
      const Symbol wanted{static_cast<int64_t>(symbol.st_value), 0, nullptr, 0};
      if (std::binary_search(symbols_.begin(), symbols_.begin() + known, wanted, kByStart)) continue;
      const char* name = Dw().elf_strptr(elf, header.sh_link, symbol.st_name);
      if (name != nullptr) Add(elf, symbol, symbol.st_shndx, symbol.st_value, name);
    }
  });
  MergeFrom(known);
}

void SymbolList::MergeFrom(ptrdiff_t first) {
  std::stable_sort(symbols_.begin() + first, symbols_.end(), kByStart);
  std::inplace_merge(symbols_.begin(), symbols_.begin() + first, symbols_.end(), kByStart);
}

void SymbolList::AddPlt(Elf* elf) {
  const auto known = static_cast<ptrdiff_t>(symbols_.size());
  for (const PltEntry& entry : ReadPlt(elf)) {
    const char* name = entry.name;
    if (name == nullptr) {
      // An indirect function of this file, which goes by the name of its resolver.
      const Symbol wanted{static_cast<int64_t>(entry.resolver), 0, nullptr, 0};
      const auto [first, last] = std::equal_range(symbols_.begin(), symbols_.begin() + known, wanted, kByStart);
      if (first == last) continue;
      name = std::prev(last)->name;
    }
    made_names_.push_back(std::string(name) + "@plt");
    symbols_.push_back({static_cast<int64_t>(entry.address), entry.size, made_names_.back().c_str(), STB_GLOBAL});
  }
  MergeFrom(known);
}

}  // namespace perf_node

#endif
