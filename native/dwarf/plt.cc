#include "dwarf/plt.h"

#if PERF_NODE_HAS_LIBDW

#include <cstring>
#include <unordered_map>

#include "dwarf/section_reader.h"

namespace perf_node {
namespace {

struct Stub {
  uint64_t address;
  uint64_t size;
};
// By the address of the GOT slot.
using Stubs = std::unordered_multimap<uint64_t, Stub>;

struct Code {
  const uint8_t* bytes;
  size_t size;
  uint64_t address;

  // Zero past the end.
  [[nodiscard]] uint32_t Word(size_t at) const {
    uint32_t word = 0;
    if (at + sizeof word <= size) std::memcpy(&word, bytes + at, sizeof word);
    return word;
  }
};

// [endbr64] [mov $index, %r11d] [bnd] jmp *slot(%rip)
void DecodeX64(const Code& code, size_t stub_size, Stubs& stubs) {
  constexpr uint32_t kEndbr64 = 0xfa1e0ff3;
  for (size_t start = 0; start + stub_size <= code.size; start += stub_size) {
    size_t at = start;
    if (code.Word(at) == kEndbr64) at += 4;
    if ((code.Word(at) & 0xffff) == 0xbb41) at += 6;
    if ((code.Word(at) & 0xff) == 0xf2) at += 1;
    if ((code.Word(at) & 0xffff) != 0x25ff) continue;
    const auto displacement = static_cast<int32_t>(code.Word(at + 2));
    stubs.emplace(code.address + at + 6 + displacement, Stub{code.address + start, stub_size});
  }
}

// [bti c] adrp x16, page; ldr x17, [x16, offset]; add x16, x16, offset; [autia1716] br x17
void DecodeArm64(const Code& code, Stubs& stubs) {
  constexpr uint32_t kBti = 0xd503245f;
  constexpr uint32_t kBranch = 0xd61f0220;
  for (size_t at = 0; at < code.size; at += 4) {
    const uint32_t adrp = code.Word(at);
    const uint32_t ldr = code.Word(at + 4);
    if ((adrp & 0x9f00001f) != 0x90000010 || (ldr & 0xffc003ff) != 0xf9400211) continue;
    const uint32_t field = ((adrp >> 5 & 0x7ffff) << 2) | (adrp >> 29 & 3);
    const int64_t pages = static_cast<int64_t>(field ^ 0x100000) - 0x100000;
    const uint64_t slot = ((code.address + at) & ~uint64_t{0xfff}) + pages * 4096 + uint64_t{ldr >> 10 & 0xfff} * 8;
    const size_t start = at >= 4 && code.Word(at - 4) == kBti ? at - 4 : at;
    const size_t end = at + (code.Word(at + 12) == kBranch ? 16 : 20);
    stubs.emplace(slot, Stub{code.address + start, end - start});
  }
}

Stubs FindStubs(Elf* elf, int machine) {
  Stubs stubs;
  ForEachSection(elf, [&](Elf_Scn* section, const GElf_Shdr& header) {
    const std::string_view name = SectionName(elf, header);
    if (header.sh_type != SHT_PROGBITS || (name.substr(0, 4) != ".plt" && name != ".iplt")) return;
    const Elf_Data* data = Dw().elf_getdata(section, nullptr);
    if (data == nullptr || data->d_buf == nullptr) return;
    const Code code{static_cast<const uint8_t*>(data->d_buf), data->d_size, header.sh_addr};
    // A stub that is never bound lazily may be just a jump and padding.
    const bool short_stubs = (code.Word(0) & 0xffff) == 0x25ff && code.Word(4) >> 16 == 0x9066;
    if (machine == EM_X86_64) DecodeX64(code, short_stubs ? 8 : 16, stubs);
    if (machine == EM_AARCH64) DecodeArm64(code, stubs);
  });
  return stubs;
}

}  // namespace

std::vector<PltEntry> ReadPlt(Elf* elf) {
  std::vector<PltEntry> entries;
  GElf_Ehdr file;
  if (Dw().gelf_getehdr(elf, &file) == nullptr) return entries;
  Stubs stubs = FindStubs(elf, file.e_machine);
  ForEachSection(elf, [&](Elf_Scn* section, const GElf_Shdr& header) {
    const bool dynamic = header.sh_type == SHT_RELA && (header.sh_flags & SHF_ALLOC) != 0;
    Elf_Data* data = dynamic ? Dw().elf_getdata(section, nullptr) : nullptr;
    GElf_Rela relocation;
    for (int index = 0; !stubs.empty() && Dw().gelf_getrela(data, index, &relocation) != nullptr; index++) {
      const auto [first, last] = stubs.equal_range(relocation.r_offset);
      for (auto stub = first; stub != last; ++stub) {
        const auto row = static_cast<uint32_t>(GELF_R_SYM(relocation.r_info));
        entries.push_back(
            {stub->second.address, stub->second.size, header.sh_link, row, static_cast<uint64_t>(relocation.r_addend)});
      }
      stubs.erase(first, last);
    }
  });
  return entries;
}

std::string TargetName(const ElfSession& file, const PltEntry& entry) {
  GElf_Ehdr header;
  if (Dw().gelf_getehdr(file.elf(), &header) == nullptr) return "";
  const SectionReader table(file, entry.table);
  const size_t row_size = header.e_ident[EI_CLASS] == ELFCLASS64 ? sizeof(Elf64_Sym) : sizeof(Elf32_Sym);
  // In both classes a symbol starts with st_name.
  uint32_t name_at = 0;
  if (table.Read(entry.row * row_size, &name_at, sizeof name_at) < sizeof name_at) return "";
  if (header.e_ident[EI_DATA] == ELFDATA2MSB) name_at = __builtin_bswap32(name_at);
  return SectionReader(file, table.header().sh_link).StringAt(name_at);
}

}  // namespace perf_node

#endif
