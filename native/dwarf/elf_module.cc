#include "dwarf/elf_module.h"

#if PERF_NODE_HAS_LIBDW

namespace perf_node {
namespace {

bool HasSymtab(const ElfSession& file) {
  bool found = false;
  ForEachSection(file.elf(),
                 [&](Elf_Scn* /*section*/, const GElf_Shdr& header) { found |= header.sh_type == SHT_SYMTAB; });
  return found;
}

Dwarf* DwarfOf(const ElfSession& file) {
  return file.valid() && file.HasDebugSection(".debug_info") ? file.ReadDwarf() : nullptr;
}

}  // namespace

ElfModule::ElfModule(int fd, int debug_fd, int shared_fd)
    : blank_dwarf_(Dw().dwarf_begin_elf(blank_elf_.get(), DWARF_C_READ, nullptr)),
      shared_(shared_fd, ElfSession::Descriptor::kBorrowed),
      debug_(debug_fd, ElfSession::Descriptor::kBorrowed),
      main_(fd, ElfSession::Descriptor::kBorrowed) {}

Dwfl_Module* ElfModule::get() const { return main_.valid() ? with_symbols().module() : nullptr; }

const ElfSession& ElfModule::with_symbols() const {
  return debug_.valid() && !HasSymtab(main_) && HasSymtab(debug_) ? debug_ : main_;
}

Dwarf* ElfModule::dwarf(Dwarf_Addr* bias) const {
  *bias = 0;
  Dwarf* own = DwarfOf(main_);
  if (own == nullptr) own = DwarfOf(debug_);
  if (own == nullptr || !blank_dwarf_) return nullptr;
  // Given no supplement, libdw would open the path that the file names for one, which might be a FIFO or a device.
  Dwarf* shared = shared_.valid() ? shared_.ReadDwarf() : nullptr;
  if (shared != nullptr) Dw().dwarf_setalt(shared, blank_dwarf_.get());
  Dw().dwarf_setalt(own, shared != nullptr ? shared : blank_dwarf_.get());
  return own;
}

std::string ElfModule::DwarfProblem() const {
  if (!shared_.dwarf_problem().empty()) return "of its dwz supplement, " + shared_.dwarf_problem();
  return debug_.dwarf_problem().empty() ? main_.dwarf_problem() : debug_.dwarf_problem();
}

SplitUnits& ElfModule::split_units() const {
  Dwarf_Addr bias = 0;
  return split_units_ ? *split_units_ : split_units_.emplace(dwarf(&bias), blank_dwarf_.get());
}

}  // namespace perf_node

#endif
