#include "unwind/unwind_tables.h"

#if PERF_NODE_HAS_LIBDW

#include <unistd.h>

#include <algorithm>

#include "support/clock.h"
#include "unwind/frameless.h"
#include "unwind/rule_reader.h"

namespace perf_node {
namespace {

constexpr size_t kMostRules = 1 << 17;
constexpr int64_t kReleaseEveryNs = 100'000'000;
// How far a call may be from the entry point, or from clearing the frame pointer, and count as start code.
constexpr uint64_t kEntryCodeSize = 80;
constexpr uint64_t kThreadStartSize = 16;

}  // namespace

std::unique_ptr<UnwindTables> UnwindTables::Open(const Machine& machine, int fd, int debug_fd) {
  auto tables = std::make_unique<UnwindTables>(machine, fd);
  if (!tables->main_.Load()) return nullptr;
  File& debug = tables->debug_.emplace(machine, debug_fd);
  if (!debug.Load() || !debug.debug_frame.exists()) tables->debug_.reset();
  return tables;
}

bool UnwindTables::File::Load() {
  GElf_Ehdr header;
  if (!session.valid() || session.segments().empty() || Dw().gelf_getehdr(session.elf(), &header) == nullptr) {
    return false;
  }
  if (header.e_machine != machine.elf_machine || header.e_ident[EI_CLASS] != ELFCLASS64) return false;
  if (header.e_type != ET_EXEC && header.e_type != ET_DYN) return false;
  if (!step.Attach(session.dwfl(), session.elf())) return false;
  entry = header.e_entry;
  ForEachSection(session.elf(), [&](Elf_Scn* /*section*/, const GElf_Shdr& section) {
    is_go |= SectionName(session.elf(), section).find(".gopclntab") != std::string_view::npos;
  });
  eh_frame = EhFrameOf(session);
  debug_frame.Survey(session);
  return true;
}

std::optional<Rule> UnwindTables::File::RuleAt(uint64_t address) const {
  const std::optional<Rule> rule = ReadRule(machine, eh_frame, address);
  return rule ? rule : ReadRule(machine, debug_frame.TableFor(session, address), address);
}

const Rule& UnwindTables::RuleAt(uint64_t address) {
  if (const auto found = rules_.find(address); found != rules_.end()) return found->second;
  if (rules_.size() >= kMostRules) rules_.clear();
  // Rules are cached, so the file's pages that earlier samples needed can be released.
  if (const int64_t now = MonotonicNs(); now - released_at_ > kReleaseEveryNs) {
    main_.session.ReleasePages();
    released_at_ = now;
  }
  auto rule = main_.RuleAt(address);
  if (!rule && debug_) rule = debug_->RuleAt(address);
  return rules_[address] = rule ? *rule : RuleWithoutTable(address);
}

std::optional<Registers> UnwindTables::CallerByLibdwfl(uint64_t address, const Registers& registers,
                                                       StackMemory& memory) {
  File& file = debug_ && !main_.RuleAt(address) ? *debug_ : main_;
  return file.step.Caller(address, registers, memory);
}

std::optional<uint32_t> UnwindTables::FramelessDepthAt(uint64_t address) {
  if (const auto found = frameless_depths_.find(address); found != frameless_depths_.end()) return found->second;
  if (frameless_depths_.size() >= kMostRules) frameless_depths_.clear();
  const auto read = [this](uint64_t from, size_t size) { return ReadCode(from, size); };
  return frameless_depths_[address] = FramelessDepth(machine_, address, read);
}

// The dynamic loader's entry, musl's start code and arm64's return from a signal have no tables.
Rule UnwindTables::RuleWithoutTable(uint64_t address) const {
  const uint64_t from = address - std::min(address, kThreadStartSize);
  const size_t here = address - from;
  const std::string code = ReadCode(from, here + 1 + machine_.sigreturn_code.size());
  // The address may be one byte before the sigreturn code (a return address less 1), or inside it.
  const size_t sigreturn = code.rfind(machine_.sigreturn_code, here + 1);

  Rule rule;
  if (sigreturn != std::string::npos && here < sigreturn + machine_.sigreturn_code.size()) {
    rule.kind = Rule::Kind::kSigreturn;
    rule.signal_frame = true;
    rule.keeps_frame_pointer = false;
  }
  rule.clears_frame_pointer =
      (main_.entry != 0 && address - main_.entry < kEntryCodeSize) || code.find(machine_.clear_fp_code) < here;
  return rule;
}

std::string UnwindTables::ReadCode(uint64_t address, size_t size) const {
  for (const GElf_Phdr& segment : main_.session.segments()) {
    // The first bytes wanted may lie before the segment.
    if (address + size <= segment.p_vaddr || address >= segment.p_vaddr + segment.p_filesz) continue;
    if ((segment.p_flags & PF_X) == 0) continue;
    std::string code(size, '\0');
    const auto offset = static_cast<off_t>(address - segment.p_vaddr + segment.p_offset);
    code.resize(std::max<ssize_t>(pread(main_.session.fd(), code.data(), size, offset), 0));
    return code;
  }
  return {};
}

std::optional<uint64_t> UnwindTables::AddressOfOffset(uint64_t offset) const {
  for (const GElf_Phdr& segment : main_.session.segments()) {
    if ((segment.p_flags & PF_X) != 0 && offset - segment.p_offset < segment.p_filesz) {
      return offset - segment.p_offset + segment.p_vaddr;
    }
  }
  return std::nullopt;
}

}  // namespace perf_node

#endif
