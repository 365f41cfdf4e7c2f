#pragma once

#include "dwarf/libdw.h"

#if PERF_NODE_HAS_LIBDW

#include <string_view>

#include "support/unique_fd.h"

namespace perf_node {

// One ELF file in a libdwfl session of its own, at the addresses it was linked for. The caller finds and checks every
// file, so libdwfl opens no path and asks no server. Not for use by two threads at once.
class ElfModule {
 public:
  // The descriptors stay the caller's. `debug_fd` (separate debug file) and `shared_fd` (dwz supplement) may be -1.
  ElfModule(int fd, int debug_fd, int shared_fd);
  ElfModule(const ElfModule&) = delete;
  ElfModule& operator=(const ElfModule&) = delete;
  ~ElfModule() = default;

  // Null when libdwfl refused the file.
  [[nodiscard]] Dwfl_Module* get() const { return module_; }
  [[nodiscard]] Elf* elf() const;
  // Null without debug information. `bias` is added to its addresses to give the file's own.
  Dwarf* dwarf(Dwarf_Addr* bias) const;

 private:
  static int FindDebugFile(Dwfl_Module* module, void** user, const char* name, Dwarf_Addr base, const char* file,
                           const char* link, GElf_Word crc, char** found);

  UniqueFd debug_fd_;
  UniqueFd shared_fd_;
  UniqueDwfl dwfl_;
  Dwfl_Module* module_ = nullptr;
};

// Empty where the section has no readable name.
std::string_view SectionName(Elf* elf, const GElf_Shdr& header);

// Calls `visit(Elf_Scn*, const GElf_Shdr&)` for each section.
template <typename Visit>
void ForEachSection(Elf* elf, Visit visit) {
  for (Elf_Scn* section = nullptr; (section = Dw().elf_nextscn(elf, section)) != nullptr;) {
    GElf_Shdr header;
    if (Dw().gelf_getshdr(section, &header) != nullptr) visit(section, header);
  }
}

}  // namespace perf_node

#endif
