#include "dwarf/elf_session.h"

#if PERF_NODE_HAS_LIBDW

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <string>

#include "support/clock.h"

namespace perf_node {
namespace {

constexpr size_t kMostSegments = 1024;

constexpr Dwfl_Callbacks kCallbacks = {
    [](Dwfl_Module* /*module*/, void** waiting, const char* /*name*/, Dwarf_Addr /*base*/, char** /*path*/, Elf** elf) {
      *elf = static_cast<UniqueElf*>(*waiting)->release();
      return -1;
    },
    [](Dwfl_Module* /*module*/, void** /*user*/, const char* /*name*/, Dwarf_Addr /*base*/, const char* /*path*/,
       const char* /*link*/, GElf_Word /*checksum*/, char** /*found*/) { return -1; },
    // Each section of a relocatable file counts from 0.
    [](Dwfl_Module* /*module*/, void** /*user*/, const char* /*name*/, Dwarf_Addr /*base*/, const char* /*section*/,
       GElf_Word /*index*/, const GElf_Shdr* /*header*/, Dwarf_Addr* address) {
      *address = 0;
      return 0;
    },
    nullptr,
};

std::vector<GElf_Phdr> LoadedSegments(Elf* elf) {
  std::vector<GElf_Phdr> segments;
  size_t count = 0;
  if (Dw().elf_getphdrnum(elf, &count) != 0) return segments;
  for (size_t i = 0; i < std::min(count, kMostSegments); i++) {
    GElf_Phdr segment;
    if (Dw().gelf_getphdr(elf, static_cast<int>(i), &segment) != nullptr && segment.p_type == PT_LOAD) {
      segments.push_back(segment);
    }
  }
  return segments;
}

// libdw 0.188 reads past a table whose last string has no end. It holds these same buffers, already decompressed.
void TerminateStringTables(Elf* elf) {
  ForEachSection(elf, [&](Elf_Scn* section, const GElf_Shdr& header) {
    if (!IsStringTable(SectionName(elf, header))) return;
    const Elf_Data* data = Dw().elf_getdata(section, nullptr);
    if (data == nullptr || data->d_buf == nullptr || data->d_size == 0) return;
    static_cast<char*>(data->d_buf)[data->d_size - 1] = '\0';
  });
}

int64_t WrittenNs(int fd) {
  struct stat status {};
  return fstat(fd, &status) == 0 ? ToNs(status.st_mtim) : 0;
}

}  // namespace

ElfSession::ElfSession(int fd, Descriptor use)
    : duplicate_(fd < 0 || use == Descriptor::kBorrowed ? -1 : fcntl(fd, F_DUPFD_CLOEXEC, 0)),
      fd_(use == Descriptor::kBorrowed ? fd : duplicate_.get()),
      written_ns_(WrittenNs(fd)),
      mapping_(fd_) {
  if (fd_ < 0) return;
  UniqueElf elf(mapping_.bytes() != nullptr ? Dw().elf_memory(mapping_.bytes(), mapping_.size())
                                            : Dw().elf_begin(fd_, ELF_C_READ, nullptr));
  if (elf) dwfl_.reset(Dw().dwfl_begin(&kCallbacks));
  if (!dwfl_) return;

  segments_ = LoadedSegments(elf.get());
  // libdwfl works out the same start, so no address gets a bias.
  const uint64_t start = segments_.empty() ? 0 : segments_.front().p_vaddr & -segments_.front().p_align;
  const uint64_t end = segments_.empty() ? 1 : segments_.back().p_vaddr + segments_.back().p_memsz;
  module_ = Dw().dwfl_report_module(dwfl_.get(), "", start, end);
  if (module_ == nullptr || Dw().dwfl_report_end(dwfl_.get(), nullptr, nullptr) != 0) return;

  // libdwfl asks for the file once, and takes it over.
  void** waiting = nullptr;
  Dw().dwfl_module_info(module_, &waiting, nullptr, nullptr, nullptr, nullptr, nullptr, nullptr);
  *waiting = &elf;
  Dwarf_Addr bias = 0;
  Elf* taken = Dw().dwfl_module_getelf(module_, &bias);
  *waiting = nullptr;
  if (bias == 0) elf_ = taken;
}

bool ElfSession::WasRewritten() const { return WrittenNs(fd()) != written_ns_; }

void ElfSession::ReleasePages() const {
  for (const GElf_Phdr& segment : segments_) mapping_.Release(segment.p_offset, segment.p_filesz);
}

bool ElfSession::HasDebugSection(std::string_view name) const {
  const std::string compressed = ".z" + std::string(name.substr(1));
  bool found = false;
  ForEachSection(elf_, [&](Elf_Scn* /*section*/, const GElf_Shdr& header) {
    const std::string_view own = SectionName(elf_, header);
    found |= header.sh_type != SHT_NOBITS && (own == name || own == compressed);
  });
  return found;
}

Dwarf* ElfSession::ReadDwarf() const {
  if (!dwarf_problem_) dwarf_problem_ = sections_.Prepare(elf_, HasDebugSection(".debug_addr"));
  if (!dwarf_problem_->empty()) return nullptr;
  Dwarf_Addr bias = 0;
  errno = 0;
  Dwarf* dwarf = Dw().dwfl_module_getdwarf(module_, &bias);
  if (dwarf != nullptr) {
    TerminateStringTables(elf_);
  } else {
    dwarf_problem_ = errno == ENOMEM ? "there is not enough memory for its DWARF" : "its DWARF is damaged";
  }
  return dwarf;
}

bool IsStringTable(std::string_view name) {
  const auto holds = [name](std::string_view part) { return name.find(part) != std::string_view::npos; };
  return (holds("debug_str") || holds("debug_line_str")) && !holds("offsets");
}

std::string_view SectionName(Elf* elf, const GElf_Shdr& header) {
  size_t names = 0;
  const char* name = Dw().elf_getshdrstrndx(elf, &names) == 0 ? Dw().elf_strptr(elf, names, header.sh_name) : nullptr;
  return name == nullptr ? "" : name;
}

}  // namespace perf_node

#endif
