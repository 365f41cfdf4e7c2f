#include "dwarf/section_reader.h"

#if PERF_NODE_HAS_LIBDW

#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>

namespace perf_node {

SectionReader::SectionReader(const ElfSession& file, size_t index) : file_(&file) {
  const bool exists = Dw().gelf_getshdr(Dw().elf_getscn(file.elf(), index), &header_) != nullptr;
  if (!exists || header_.sh_type == SHT_NOBITS || (header_.sh_flags & SHF_COMPRESSED) != 0) header_ = {};
}

bool SectionReader::IsWhole() const {
  char last = 0;
  return Read(size() - 1, &last, 1) == 1;
}

size_t SectionReader::Read(uint64_t at, void* into, size_t size) const {
  if (at >= header_.sh_size) return 0;
  const size_t wanted = std::min<uint64_t>(size, header_.sh_size - at);
  return std::max<ssize_t>(0, pread(file_->fd(), into, wanted, static_cast<off_t>(header_.sh_offset + at)));
}

std::string SectionReader::StringAt(uint64_t at) const {
  constexpr size_t kPiece = 512;
  std::array<char, kPiece> piece{};
  std::string text;
  for (size_t length = kPiece; length == kPiece;) {
    length = strnlen(piece.data(), Read(at + text.size(), piece.data(), kPiece));
    text.append(piece.data(), length);
  }
  return file_->WasRewritten() ? std::string() : text;
}

}  // namespace perf_node

#endif
