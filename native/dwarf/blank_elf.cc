#include "dwarf/blank_elf.h"

#if PERF_NODE_HAS_LIBDW

#include <cstddef>

namespace perf_node {

BlankElf::BlankElf(uint16_t machine) {
  image_.header = {{ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, ELFCLASS64, ELFDATA2LSB, EV_CURRENT},
                   ET_DYN,
                   machine,
                   EV_CURRENT,
                   /*e_entry=*/0,
                   /*e_phoff=*/0,
                   offsetof(Image, sections),
                   /*e_flags=*/0,
                   sizeof(Elf64_Ehdr),
                   /*e_phentsize=*/0,
                   /*e_phnum=*/0,
                   sizeof(Elf64_Shdr),
                   /*e_shnum=*/3,
                   /*e_shstrndx=*/1};
  image_.names = {"\0.debug_info"};
  image_.sections[1] = {0, SHT_STRTAB, 0, 0, offsetof(Image, names), image_.names.size(), 0, 0, 1, 0};
  // One byte of zero, which is too short for a unit.
  image_.sections[2] = {1, SHT_PROGBITS, 0, 0, offsetof(Image, names), 1, 0, 0, 1, 0};
  elf_.reset(Dw().elf_memory(reinterpret_cast<char*>(&image_), sizeof image_));
}

}  // namespace perf_node

#endif
