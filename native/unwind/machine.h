#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

namespace perf_node {

// The general registers of one frame, by DWARF number.
struct Registers {
  static constexpr unsigned kCount = 33;

  std::array<uint64_t, kCount> values{};
  uint64_t known = 0;

  [[nodiscard]] bool Has(unsigned number) const { return (known >> number & 1) != 0; }
  void Set(unsigned number, uint64_t value) {
    values[number] = value;
    known |= uint64_t{1} << number;
  }
};

// For each word of a block of registers that the kernel lays out, its DWARF number, or -1.
using RegisterOrder = std::vector<int>;

// What unwinding must know of a processor. Both kinds are little-endian, and either can be unwound on the other.
struct Machine {
  uint16_t elf_machine;
  unsigned pc;
  unsigned sp;
  unsigned fp;
  // Where the unwind tables keep the return address: the link register, or `pc` where calls push it.
  unsigned return_address;
  uint64_t callee_saved;
  // Removes the signature that pointer authentication adds to a return address.
  uint64_t address_mask;
  RegisterOrder sample_order;
  RegisterOrder ptrace_order;
  // Where a signal handler returns to, and the registers that the kernel saved, from the stack pointer there.
  std::string_view sigreturn_code;
  size_t sigcontext_offset;
  RegisterOrder sigcontext_order;
  // The instruction by which start code ends the chain of frame pointers.
  std::string_view clear_fp_code;

  [[nodiscard]] bool HasLinkRegister() const { return return_address != pc; }

  // Null for any but x86-64 and arm64.
  static const Machine* ForElf(unsigned elf_machine);
  static const Machine* Host();
};

// `words` holds one word for each bit of `mask`, and the bits index `order`.
Registers LoadRegisters(const RegisterOrder& order, uint64_t mask, const uint8_t* words);
// `words` holds one word for each entry of `order`.
Registers LoadRegisters(const RegisterOrder& order, const uint8_t* words);

}  // namespace perf_node
