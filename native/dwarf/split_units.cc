#include "dwarf/split_units.h"

#if PERF_NODE_HAS_LIBDW

#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>

#include <array>
#include <cstring>
#include <functional>
#include <string>

#include "dwarf/elf_session.h"
#include "support/unique_fd.h"

namespace perf_node {
namespace {

const char* OwnText(Dwarf_Die* die, unsigned name) {
  Dwarf_Attribute attribute;
  return Dw().dwarf_formstring(Dw().dwarf_attr(die, name, &attribute));
}

UniqueFd PrivateCopy(int fd, uint64_t& bytes_left) {
  struct stat status {};
  if (fstat(fd, &status) != 0 || static_cast<uint64_t>(status.st_size) > bytes_left) return {};
  bytes_left -= status.st_size;
  UniqueFd copy(memfd_create("perf-node-dwo", MFD_CLOEXEC));
  for (off_t done = 0; done < status.st_size;) {
    if (sendfile(copy.get(), fd, &done, status.st_size - done) <= 0) return {};
  }
  return copy;
}

// libdw 0.188 reads past a table whose last string has no end.
bool StringsEnd(Elf* elf) {
  bool all_end = true;
  ForEachSection(elf, [&](Elf_Scn* section, const GElf_Shdr& header) {
    if (!IsStringTable(SectionName(elf, header))) return;
    const Elf_Data* data = Dw().elf_getdata(section, nullptr);
    if (data == nullptr || data->d_buf == nullptr || data->d_size == 0) return;
    all_end &= static_cast<const char*>(data->d_buf)[data->d_size - 1] == '\0';
  });
  return all_end;
}

Dwarf_Die LookUp(const std::unordered_map<const void*, Dwarf_Die>& partners, const Dwarf_Die& die) {
  const auto found = partners.find(die.addr);
  return found == partners.end() ? die : found->second;
}

}  // namespace

SplitUnits::SplitUnits(Dwarf* dwarf, Dwarf* blank) : dwarf_(dwarf), blank_(blank) {
  Dwarf_Die die;
  uint8_t type = 0;
  // Asking for no sub-DIE keeps libdw from opening the path.
  for (Dwarf_CU* unit = nullptr; Dw().dwarf_get_units(dwarf, unit, &unit, nullptr, &type, &die, nullptr) == 0;) {
    if (type != DW_UT_skeleton || die.addr == nullptr) continue;
    // In the order in which libdw tries them.
    Dwarf_Attribute attribute;
    const bool is_standard = Dw().dwarf_attr(&die, DW_AT_dwo_name, &attribute) != nullptr;
    const char* name = OwnText(&die, is_standard ? DW_AT_dwo_name : DW_AT_GNU_dwo_name);
    skeletons_.push_back({die, name, OwnText(&die, DW_AT_comp_dir)});
  }
}

// Null unless the name lies in the table of strings, with room for a path. Elsewhere libdw needs what follows it.
char* SplitUnits::WritableName(const Skeleton& skeleton) const {
  Elf* elf = Dw().dwarf_getelf(dwarf_);
  char* found = nullptr;
  ForEachSection(elf, [&](Elf_Scn* section, const GElf_Shdr& header) {
    const Elf_Data* data = IsStringTable(SectionName(elf, header)) ? Dw().elf_getdata(section, nullptr) : nullptr;
    if (data == nullptr || data->d_buf == nullptr || data->d_size < kSpareStringBytes) return;
    char* first = static_cast<char*>(data->d_buf);
    const std::less_equal<const char*> in_order;
    if (in_order(first, skeleton.dwo_name) && in_order(skeleton.dwo_name, first + data->d_size - kSpareStringBytes)) {
      found = first + (skeleton.dwo_name - first);
    }
  });
  return found;
}

bool SplitUnits::Join(size_t index, int fd) {
  const Skeleton& skeleton = skeletons_.at(index);
  char* name = WritableName(skeleton);
  const UniqueFd copy = name == nullptr ? UniqueFd() : PrivateCopy(fd, bytes_left_);
  if (name == nullptr || !copy.valid()) return false;

  const std::string path = "/proc/self/fd/" + std::to_string(copy.get());
  std::array<char, kSpareStringBytes> saved{};
  std::memcpy(saved.data(), name, saved.size());
  std::memcpy(name, path.c_str(), path.size() + 1);
  Dwarf_Die full{};
  Dw().dwarf_cu_info(skeleton.die.cu, nullptr, nullptr, nullptr, &full, nullptr, nullptr, nullptr);
  std::memcpy(name, saved.data(), saved.size());
  if (full.addr == nullptr) return false;

  Dwarf* split = Dw().dwarf_cu_getdwarf(full.cu);
  Dw().dwarf_setalt(split, blank_);
  if (!StringsEnd(Dw().dwarf_getelf(split))) return false;
  full_units_.emplace(skeleton.die.addr, full);
  skeletons_of_.emplace(full.addr, skeleton.die);
  return true;
}

Dwarf_Die SplitUnits::FullUnit(const Dwarf_Die& skeleton) const { return LookUp(full_units_, skeleton); }

Dwarf_Die SplitUnits::SkeletonOf(const Dwarf_Die& unit) const { return LookUp(skeletons_of_, unit); }

}  // namespace perf_node

#endif
