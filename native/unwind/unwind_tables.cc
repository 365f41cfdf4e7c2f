#include "unwind/unwind_tables.h"

#if PERF_NODE_HAS_LIBDW

#include <fcntl.h>

#include <algorithm>
#include <string_view>

#include "unwind/frameless.h"
#include "unwind/rule_reader.h"

namespace perf_node {
namespace {

constexpr size_t kMostRules = 1 << 17;
constexpr size_t kMostSegments = 1024;
// How far a call may be from the entry point, or from clearing the frame pointer, and count as start code.
constexpr uint64_t kEntryCodeSize = 80;
constexpr uint64_t kThreadStartSize = 16;

// Read, not mapped: a file that someone truncates meanwhile must not raise SIGBUS.
UniqueElf OpenElf(const UniqueFd& file) {
  return UniqueElf(file.valid() ? Dw().elf_begin(file.get(), ELF_C_READ, nullptr) : nullptr);
}

// Asking libdwfl instead would read and decompress all the debugging sections, mostly for nothing.
bool HasDebugFrame(Elf* elf) {
  size_t names = 0;
  if (elf == nullptr || Dw().elf_getshdrstrndx(elf, &names) != 0) return false;
  for (Elf_Scn* section = nullptr; (section = Dw().elf_nextscn(elf, section)) != nullptr;) {
    GElf_Shdr header;
    if (Dw().gelf_getshdr(section, &header) == nullptr || header.sh_type == SHT_NOBITS) continue;
    const char* text = Dw().elf_strptr(elf, names, header.sh_name);
    const std::string_view name = text == nullptr ? "" : text;
    if (name == ".debug_frame" || name == ".zdebug_frame") return true;
  }
  return false;
}

}  // namespace

std::unique_ptr<UnwindTables> UnwindTables::Open(const Machine& machine, UniqueFd file, UniqueFd debug_file) {
  auto tables = std::make_unique<UnwindTables>(machine, std::move(file), std::move(debug_file));
  return tables->Load() ? std::move(tables) : nullptr;
}

bool UnwindTables::Load() {
  UniqueElf elf = OpenElf(file_);
  GElf_Ehdr header;
  size_t count = 0;
  if (!elf || Dw().gelf_getehdr(elf.get(), &header) == nullptr || Dw().elf_getphdrnum(elf.get(), &count) != 0) {
    return false;
  }
  if (header.e_machine != machine_.elf_machine || header.e_ident[EI_CLASS] != ELFCLASS64) return false;
  if (header.e_type != ET_EXEC && header.e_type != ET_DYN) return false;
  entry_ = header.e_entry;
  for (size_t i = 0; i < std::min(count, kMostSegments); i++) {
    GElf_Phdr segment;
    if (Dw().gelf_getphdr(elf.get(), static_cast<int>(i), &segment) != nullptr && segment.p_type == PT_LOAD) {
      segments_.push_back(segment);
    }
  }
  return !segments_.empty() && Report(std::move(elf));
}

bool UnwindTables::Report(UniqueElf elf) {
  static constexpr Dwfl_Callbacks kCallbacks = {
      [](Dwfl_Module* /*module*/, void** self, const char* /*name*/, Dwarf_Addr /*base*/, char** /*path*/, Elf** elf) {
        *elf = static_cast<UnwindTables*>(*self)->elf_.release();
        return -1;
      },
      [](Dwfl_Module* /*module*/, void** self, const char* /*name*/, Dwarf_Addr /*base*/, const char* /*path*/,
         const char* link, GElf_Word checksum, char** /*found*/) {
        // A name without a checksum asks for dwz's shared file, which holds no frames.
        if (link != nullptr && checksum == 0) return -1;
        return fcntl(static_cast<UnwindTables*>(*self)->debug_file_.get(), F_DUPFD_CLOEXEC, 0);
      },
      nullptr,
      nullptr,
  };
  if (!HasDebugFrame(OpenElf(debug_file_).get())) debug_file_ = {};
  const bool has_debug_frame = debug_file_.valid() || HasDebugFrame(elf.get());
  elf_ = std::move(elf);
  dwfl_.reset(Dw().dwfl_begin(&kCallbacks));
  if (!dwfl_) return false;

  const uint64_t start = segments_.front().p_vaddr & -segments_.front().p_align;
  const uint64_t end = segments_.back().p_vaddr + segments_.back().p_memsz;
  Dwfl_Module* module = DwFrames().dwfl_report_module(dwfl_.get(), "", start, end);
  if (module == nullptr || Dw().dwfl_report_end(dwfl_.get(), nullptr, nullptr) != 0) return false;
  void** self = nullptr;
  Dw().dwfl_module_info(module, &self, nullptr, nullptr, nullptr, nullptr, nullptr, nullptr);
  *self = this;

  Elf* reported = Dw().dwfl_module_getelf(module, &dwfl_bias_);
  if (reported == nullptr || !step_.Attach(dwfl_.get(), reported)) return false;
  eh_frame_.cfi = DwFrames().dwfl_module_eh_cfi(module, &eh_frame_.bias);
  if (has_debug_frame) debug_frame_.cfi = DwFrames().dwfl_module_dwarf_cfi(module, &debug_frame_.bias);
  return true;
}

const Rule& UnwindTables::RuleAt(uint64_t address) {
  if (const auto found = rules_.find(address); found != rules_.end()) return found->second;
  if (rules_.size() >= kMostRules) rules_.clear();
  auto rule = ReadRule(machine_, eh_frame_.cfi, address + dwfl_bias_ - eh_frame_.bias);
  if (!rule) rule = ReadRule(machine_, debug_frame_.cfi, address + dwfl_bias_ - debug_frame_.bias);
  return rules_[address] = rule ? *rule : RuleWithoutTable(address);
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
  // The address is one before the code as a return address, and within it while the thread runs there.
  const size_t sigreturn = code.rfind(machine_.sigreturn_code, here + 1);

  Rule rule;
  if (sigreturn != std::string::npos && here < sigreturn + machine_.sigreturn_code.size()) {
    rule.kind = Rule::Kind::kSigreturn;
    rule.signal_frame = true;
    rule.keeps_frame_pointer = false;
  }
  rule.clears_frame_pointer =
      (entry_ != 0 && address - entry_ < kEntryCodeSize) || code.find(machine_.clear_fp_code) < here;
  return rule;
}

std::string UnwindTables::ReadCode(uint64_t address, size_t size) const {
  for (const GElf_Phdr& segment : segments_) {
    // The first bytes wanted may lie before the segment.
    if (address + size <= segment.p_vaddr || address >= segment.p_vaddr + segment.p_filesz) continue;
    if ((segment.p_flags & PF_X) == 0) continue;
    std::string code(size, '\0');
    const auto offset = static_cast<off_t>(address - segment.p_vaddr + segment.p_offset);
    code.resize(std::max<ssize_t>(pread(file_.get(), code.data(), size, offset), 0));
    return code;
  }
  return {};
}

std::optional<uint64_t> UnwindTables::AddressOfOffset(uint64_t offset) const {
  for (const GElf_Phdr& segment : segments_) {
    if ((segment.p_flags & PF_X) != 0 && offset - segment.p_offset < segment.p_filesz) {
      return offset - segment.p_offset + segment.p_vaddr;
    }
  }
  return std::nullopt;
}

}  // namespace perf_node

#endif
