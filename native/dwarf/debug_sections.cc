#include "dwarf/debug_sections.h"

#if PERF_NODE_HAS_LIBDW

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <new>
#include <stdexcept>

#include "dwarf/elf_session.h"
#include "zstd/stream.h"

namespace perf_node {
namespace {

constexpr unsigned kZstdCompression = 2;  // ELFCOMPRESS_ZSTD, which older headers lack
// Skeleton units have few strings, and a large table is not worth a copy.
constexpr size_t kLargestPaddedStrings = size_t{16} << 20;

bool IsDebugSection(Elf* elf, const GElf_Shdr& header) {
  return header.sh_type != SHT_NOBITS && SectionName(elf, header).find("debug") != std::string_view::npos;
}

uint64_t ExpandedSize(Elf_Scn* section, const GElf_Shdr& header) {
  GElf_Chdr compression;
  const bool is_compressed = (header.sh_flags & SHF_COMPRESSED) != 0 && header.sh_size <= kLargestDwarf &&
                             Dw().gelf_getchdr(section, &compression) != nullptr;
  return is_compressed ? std::max(compression.ch_size, header.sh_size) : header.sh_size;
}

// A section has a raw and a translated view, and which one libdw uses depends on its release. libelf frees only what it
// allocated itself.
void ReplaceBytes(Elf_Scn* section, uint8_t* bytes, size_t size) {
  GElf_Shdr header;
  if (Dw().gelf_getshdr(section, &header) == nullptr) return;
  for (Elf_Data* data : {Dw().elf_getdata(section, nullptr), Dw().elf_rawdata(section, nullptr)}) {
    if (data == nullptr) continue;
    data->d_buf = bytes;
    data->d_size = size;
    data->d_type = ELF_T_BYTE;
  }
  header.sh_flags &= ~GElf_Xword{SHF_COMPRESSED};
  header.sh_size = size;
  Dw().gelf_update_shdr(section, &header);
}

}  // namespace

std::string DebugSections::Prepare(Elf* elf, bool may_have_split_units) {
  uint64_t size = 0;
  ForEachSection(elf, [&](Elf_Scn* section, const GElf_Shdr& header) {
    if (IsDebugSection(elf, header)) size += std::min(ExpandedSize(section, header), kLargestDwarf + 1);
  });
  if (size > kLargestDwarf) return "it has over 4 GB of DWARF";
  try {
    ForEachSection(elf, [&](Elf_Scn* section, const GElf_Shdr& header) {
      if (!IsDebugSection(elf, header)) return;
      if ((header.sh_flags & SHF_COMPRESSED) != 0) Decompress(elf, section);
      if (may_have_split_units && SectionName(elf, header) == ".debug_str") AddSpareBytes(section);
    });
  } catch (const std::runtime_error& error) {
    return std::string("its DWARF cannot be decompressed: ") + error.what();
  } catch (const std::bad_alloc&) {
    return "there is not enough memory for its DWARF";
  }
  return {};
}

uint8_t* DebugSections::Allocate(size_t size) {
  // Pages that a false size never fills are never touched.
  Buffer buffer(static_cast<uint8_t*>(std::calloc(size + 1, 1)), &std::free);
  if (!buffer) throw std::bad_alloc();
  return buffers_.emplace_back(std::move(buffer)).get();
}

void DebugSections::Decompress(Elf* elf, Elf_Scn* section) {
  GElf_Chdr compression{};
  Dw().gelf_getchdr(section, &compression);
  errno = 0;
  if (Dw().elf_compress(section, 0, 0) >= 0) return;
  if (errno == ENOMEM) throw std::bad_alloc();
  const Elf_Data* raw = Dw().elf_rawdata(section, nullptr);
  size_t consumed = Dw().gelf_getclass(elf) == ELFCLASS64 ? sizeof(Elf64_Chdr) : sizeof(Elf32_Chdr);
  if (compression.ch_type != kZstdCompression || raw == nullptr || raw->d_size < consumed) {
    throw std::runtime_error("a section is damaged, or compressed in an unknown way");
  }
  ZstdDecompressor decompressor;
  const auto* input = static_cast<const uint8_t*>(raw->d_buf);
  uint8_t* output = Allocate(compression.ch_size);
  for (size_t produced = 0; produced < compression.ch_size;) {
    const auto step = decompressor.Decompress(input + consumed, raw->d_size - consumed, output + produced,
                                              compression.ch_size - produced);
    if (step.consumed + step.produced == 0) throw std::runtime_error("a section is cut short");
    consumed += step.consumed;
    produced += step.produced;
  }
  ReplaceBytes(section, output, compression.ch_size);
}

void DebugSections::AddSpareBytes(Elf_Scn* section) {
  const Elf_Data* data = Dw().elf_getdata(section, nullptr);
  if (data == nullptr || data->d_buf == nullptr || data->d_size > kLargestPaddedStrings) return;
  uint8_t* bytes = Allocate(data->d_size + kSpareStringBytes);
  std::memcpy(bytes, data->d_buf, data->d_size);
  ReplaceBytes(section, bytes, data->d_size + kSpareStringBytes);
}

}  // namespace perf_node

#endif
