#pragma once

#include "unwind/libdw_frames.h"

#if PERF_NODE_HAS_LIBDW

#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "support/unique_fd.h"
#include "unwind/libdwfl_step.h"
#include "unwind/rule.h"

namespace perf_node {

// The unwind tables of one ELF file, with the rule of each address read once. Addresses are the file's own.
// libdw's objects are not thread-safe, so an instance shares none, and is used by one thread at a time.
class UnwindTables {
 public:
  // Null unless `file` is an ELF file for `machine`. `debug_file` is optional, and supplies .debug_frame.
  static std::unique_ptr<UnwindTables> Open(const Machine& machine, UniqueFd file, UniqueFd debug_file = {});

  UnwindTables(const Machine& machine, UniqueFd file, UniqueFd debug_file)
      : machine_(machine), file_(std::move(file)), debug_file_(std::move(debug_file)), step_(machine) {}

  // Valid until the next call.
  const Rule& RuleAt(uint64_t address);

  // For an interrupted frame that no table covers: see frameless.h.
  std::optional<uint32_t> FramelessDepthAt(uint64_t address);

  std::optional<Registers> CallerByLibdwfl(uint64_t address, const Registers& registers, StackMemory& memory) {
    return step_.Caller(address + dwfl_bias_, registers, memory);
  }

  // The address of the code at a place in the file. Linkers differ in how the two relate, segment by segment.
  [[nodiscard]] std::optional<uint64_t> AddressOfOffset(uint64_t offset) const;

 private:
  struct Table {
    Dwarf_CFI* cfi = nullptr;
    Dwarf_Addr bias = 0;
  };

  bool Load();
  bool Report(UniqueElf elf);
  Rule RuleWithoutTable(uint64_t address) const;
  [[nodiscard]] std::string ReadCode(uint64_t address, size_t size) const;

  const Machine& machine_;
  UniqueFd file_;
  UniqueFd debug_file_;
  LibdwflStep step_;
  // Until libdwfl asks for it, and takes it over.
  UniqueElf elf_;
  UniqueDwfl dwfl_;
  Dwarf_Addr dwfl_bias_ = 0;
  Table eh_frame_;
  Table debug_frame_;
  uint64_t entry_ = 0;
  std::vector<GElf_Phdr> segments_;
  std::unordered_map<uint64_t, Rule> rules_;
  std::unordered_map<uint64_t, std::optional<uint32_t>> frameless_depths_;
};

}  // namespace perf_node

#endif
