#pragma once

#include "dwarf/libdw.h"

#if PERF_NODE_HAS_LIBDW

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dwarf/debug_sections.h"
#include "dwarf/own_program.h"
#include "support/unique_fd.h"

namespace perf_node {

// One ELF file as the only module of a libdwfl session, at the addresses it was linked for.
//
// libdwfl is given no descriptor and no path. It would map the file, and whoever then made it shorter would kill the
// process with SIGBUS. So sections are read into memory as they are needed, and a debug file has a session of its own.
// Only the program of this very process is mapped.
//
// Sessions share nothing. Each may pass from thread to thread, but serves one at a time.
class ElfSession {
 public:
  // A recording may name more files than half the limit on open files. So a descriptor that outlives the session is
  // borrowed, and not duplicated.
  enum class Descriptor : uint8_t { kDuplicated, kBorrowed };

  // The descriptor stays the caller's, and may be -1.
  explicit ElfSession(int fd, Descriptor use = Descriptor::kDuplicated);

  // The other methods are for a valid session only.
  [[nodiscard]] bool valid() const { return elf_ != nullptr; }
  [[nodiscard]] int fd() const { return fd_; }
  [[nodiscard]] Dwfl* dwfl() const { return dwfl_.get(); }
  [[nodiscard]] Dwfl_Module* module() const { return module_; }
  [[nodiscard]] Elf* elf() const { return elf_; }
  // The program headers of type PT_LOAD.
  [[nodiscard]] const std::vector<GElf_Phdr>& segments() const { return segments_; }

  // Whether the file has been written to since the session began, so that what is read now may be another's.
  [[nodiscard]] bool WasRewritten() const;
  // Gives back the pages of loaded segments, such as those of .eh_frame, if the file is mapped.
  void ReleasePages() const;
  // Also under the name that it has when compressed in the old way.
  [[nodiscard]] bool HasDebugSection(std::string_view name) const;
  // Reads all the debugging sections. Null if there are none, or if `dwarf_problem` then says why not.
  [[nodiscard]] Dwarf* ReadDwarf() const;
  [[nodiscard]] std::string dwarf_problem() const { return dwarf_problem_.value_or(""); }

 private:
  UniqueFd duplicate_;
  int fd_;
  int64_t written_ns_;
  // libdw points into these, so they go after it.
  OwnProgram mapping_;
  mutable DebugSections sections_;
  mutable std::optional<std::string> dwarf_problem_;
  UniqueDwfl dwfl_;
  Dwfl_Module* module_ = nullptr;
  Elf* elf_ = nullptr;
  std::vector<GElf_Phdr> segments_;
};

// Whether a section of that name holds the strings of DWARF.
bool IsStringTable(std::string_view name);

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
