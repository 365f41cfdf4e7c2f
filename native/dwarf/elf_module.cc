#include "dwarf/elf_module.h"

#if PERF_NODE_HAS_LIBDW

#include <fcntl.h>

namespace perf_node {
namespace {

int Duplicate(int fd) { return fd < 0 ? -1 : fcntl(fd, F_DUPFD_CLOEXEC, 0); }

}  // namespace

ElfModule::ElfModule(int fd, int debug_fd, int shared_fd)
    : debug_fd_(Duplicate(debug_fd)), shared_fd_(Duplicate(shared_fd)) {
  static const Dwfl_Callbacks callbacks = {nullptr, FindDebugFile, Dw().dwfl_offline_section_address, nullptr};
  dwfl_.reset(Dw().dwfl_begin(&callbacks));
  const int copy = dwfl_ ? Duplicate(fd) : -1;
  if (copy < 0) return;
  // libdwfl owns the descriptor from here on, unless it fails.
  module_ = Dw().dwfl_report_elf(dwfl_.get(), "", "", copy, 0, true);
  Dw().dwfl_report_end(dwfl_.get(), nullptr, nullptr);
  if (module_ == nullptr) {
    close(copy);
    return;
  }
  void** user = nullptr;
  Dw().dwfl_module_info(module_, &user, nullptr, nullptr, nullptr, nullptr, nullptr, nullptr);
  *user = this;
}

Elf* ElfModule::elf() const {
  Dwarf_Addr bias = 0;
  return Dw().dwfl_module_getelf(module_, &bias);
}

Dwarf* ElfModule::dwarf(Dwarf_Addr* bias) const { return Dw().dwfl_module_getdwarf(module_, bias); }

int ElfModule::FindDebugFile(Dwfl_Module* module, void** user, const char* /*name*/, Dwarf_Addr /*base*/,
                             const char* /*file*/, const char* /*link*/, GElf_Word /*crc*/, char** /*found*/) {
  // The same callback asks for both files. It wants the supplement once the module has its DWARF, and so a bias for it.
  Dwarf_Addr dwarf_bias = 0;
  Dw().dwfl_module_info(module, nullptr, nullptr, nullptr, &dwarf_bias, nullptr, nullptr, nullptr);
  const auto* self = static_cast<const ElfModule*>(*user);
  return Duplicate((dwarf_bias == static_cast<Dwarf_Addr>(-1) ? self->debug_fd_ : self->shared_fd_).get());
}

std::string_view SectionName(Elf* elf, const GElf_Shdr& header) {
  size_t names = 0;
  const char* name = Dw().elf_getshdrstrndx(elf, &names) == 0 ? Dw().elf_strptr(elf, names, header.sh_name) : nullptr;
  return name == nullptr ? "" : name;
}

}  // namespace perf_node

#endif
