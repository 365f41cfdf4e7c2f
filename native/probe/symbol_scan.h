#pragma once

#include <elf.h>

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace perf_node {

struct FileRange {
  uint64_t offset;
  uint64_t size;
};

struct NamedSymbol {
  std::string name;
  Elf64_Sym symbol;
};

// The defined symbols of a 64-bit table whose names contain `part`, which must not be empty. Returns nothing if the
// sections cannot be read or a name is too long. libdw would first copy both sections into memory, which for node takes
// ten times as long.
std::optional<std::vector<NamedSymbol>> ScanSymbols(int fd, FileRange table, FileRange names, const std::string& part);

}  // namespace perf_node
