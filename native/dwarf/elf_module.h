#pragma once

#include "dwarf/blank_elf.h"
#include "dwarf/elf_session.h"
#include "dwarf/split_units.h"

#if PERF_NODE_HAS_LIBDW

#include <optional>
#include <string>

namespace perf_node {

// The files that together describe one binary, at the addresses it was linked for. The caller finds and checks every
// file, so libdw opens no path and asks no server. Not for use by two threads at once.
class ElfModule {
 public:
  // The descriptors stay the caller's, who keeps them open for as long as this is used.
  // `debug_fd` (separate debug file) and `shared_fd` (dwz supplement) may be -1.
  ElfModule(int fd, int debug_fd, int shared_fd);

  // The module of the file with the fullest symbol table, for symbols only. Null when libdwfl refused the binary.
  [[nodiscard]] Dwfl_Module* get() const;
  // The file that has the fullest symbol table.
  [[nodiscard]] const ElfSession& with_symbols() const;
  // The binary itself, and its debug file.
  [[nodiscard]] const ElfSession& main() const { return main_; }
  [[nodiscard]] const ElfSession& debug() const { return debug_; }
  [[nodiscard]] Elf* elf() const { return main_.elf(); }

  // Null without debug information. `bias` is added to its addresses to give the file's own.
  // Ask for no unit's sub-DIE: for that, libdw opens whatever .dwo path the unit names.
  Dwarf* dwarf(Dwarf_Addr* bias) const;
  // A clause that says why DWARF which the files have was not read, once `dwarf` has been called. Otherwise empty.
  [[nodiscard]] std::string DwarfProblem() const;
  // Calling this reads the DWARF.
  [[nodiscard]] SplitUnits& split_units() const;

 private:
  BlankElf blank_elf_;
  UniqueDwarf blank_dwarf_;
  ElfSession shared_;
  ElfSession debug_;
  ElfSession main_;
  mutable std::optional<SplitUnits> split_units_;
};

}  // namespace perf_node

#endif
