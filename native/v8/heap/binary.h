#pragma once

#include <elf.h>

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "support/unique_fd.h"

namespace perf_node::v8 {

// Major and minor.
using Version = std::pair<long, long>;
// Device and inode.
using FileId = std::pair<uint64_t, uint64_t>;

// What the ELF file that holds V8 says about it. It needs no libdw, since it is also read inside profiled programs.
class Binary {
 public:
  // Nothing unless the file is a 64-bit ELF file that exports V8's version.
  static std::optional<Binary> Read(UniqueFd file);
  // The program, or libnode.so.
  static std::optional<Binary> OfOwnProcess();

  [[nodiscard]] FileId id() const { return id_; }
  [[nodiscard]] Version version() const { return version_; }
  // The constant v8dbg_NAME that Node exports for debuggers. Such names end in a C++ type that changes from one
  // version to the next, so only their start is given.
  [[nodiscard]] std::optional<int> Constant(std::string_view prefix) const;
  // The size of each bytecode, with one row for each operand width. Empty if the table was stripped from the file.
  [[nodiscard]] std::string BytecodeSizes() const;

 private:
  using SymbolVisitor = std::function<void(std::string_view name, const Elf64_Sym& symbol)>;

  bool ReadAt(uint64_t offset, void* out, size_t size) const;
  bool ReadValue(const Elf64_Sym& symbol, void* out) const;
  void ForEachObject(uint32_t table_type, size_t smallest, size_t largest, const SymbolVisitor& visit) const;

  UniqueFd file_;
  FileId id_;
  Version version_;
  std::vector<Elf64_Shdr> sections_;
  std::map<std::string, Elf64_Sym, std::less<>> constants_;
};

}  // namespace perf_node::v8
