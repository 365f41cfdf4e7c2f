#pragma once

#include "unwind/libdw_frames.h"

#if PERF_NODE_HAS_LIBDW

#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "dwarf/elf_session.h"
#include "unwind/debug_frame.h"
#include "unwind/libdwfl_step.h"
#include "unwind/rule.h"

namespace perf_node {

// The unwind tables of one ELF file, with the rule of each address read once. Addresses are the file's own.
// libdw's objects are not thread-safe, so an instance shares none, and is used by one thread at a time.
class UnwindTables {
 public:
  // Null unless `fd` is an ELF file for `machine`. `debug_fd` may be -1, and supplies .debug_frame.
  // The descriptors stay the caller's.
  static std::unique_ptr<UnwindTables> Open(const Machine& machine, int fd, int debug_fd = -1);

  UnwindTables(const Machine& machine, int fd) : machine_(machine), main_(machine, fd) {}

  // Valid until the next call.
  const Rule& RuleAt(uint64_t address);

  // For an interrupted frame that no table covers: see frameless.h.
  std::optional<uint32_t> FramelessDepthAt(uint64_t address);

  std::optional<Registers> CallerByLibdwfl(uint64_t address, const Registers& registers, StackMemory& memory);

  // Converts a file offset to an address. The difference varies by linker and by segment.
  [[nodiscard]] std::optional<uint64_t> AddressOfOffset(uint64_t offset) const;

  // Every function of Go keeps the frame pointer, and the chain of each stack ends in zero.
  [[nodiscard]] bool is_go() const { return main_.is_go; }

 private:
  struct File {
    File(const Machine& machine, int fd) : machine(machine), step(machine), session(fd) {}
    // False unless it is a program or a library for the machine.
    bool Load();
    [[nodiscard]] std::optional<Rule> RuleAt(uint64_t address) const;

    const Machine& machine;
    LibdwflStep step;
    ElfSession session;
    uint64_t entry = 0;
    bool is_go = false;
    Dwarf_CFI* eh_frame = nullptr;
    DebugFrame debug_frame;
  };

  Rule RuleWithoutTable(uint64_t address) const;
  [[nodiscard]] std::string ReadCode(uint64_t address, size_t size) const;

  const Machine& machine_;
  File main_;
  // Only if it has a .debug_frame.
  std::optional<File> debug_;
  int64_t released_at_ = 0;
  std::unordered_map<uint64_t, Rule> rules_;
  std::unordered_map<uint64_t, std::optional<uint32_t>> frameless_depths_;
};

}  // namespace perf_node

#endif
