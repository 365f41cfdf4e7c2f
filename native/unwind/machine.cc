#include "unwind/machine.h"

#include <elf.h>

#include <numeric>

#include "unwind/stack_memory.h"

namespace perf_node {
namespace {

using namespace std::string_view_literals;

Machine X86() {
  enum { kAx, kDx, kCx, kBx, kSi, kDi, kBp, kSp, kR8, kR9, kR10, kR11, kR12, kR13, kR14, kR15, kIp, kNo = -1 };
  Machine machine{};
  machine.elf_machine = EM_X86_64;
  machine.pc = machine.return_address = kIp;
  machine.sp = kSp;
  machine.fp = kBp;
  machine.callee_saved = 1 << kBx | 1 << kBp | 1 << kR12 | 1 << kR13 | 1 << kR14 | 1 << kR15;
  machine.address_mask = ~uint64_t{0};
  // enum perf_event_x86_regs, struct user_regs_struct and struct sigcontext.
  machine.sample_order = {kAx, kBx, kCx, kDx, kSi, kDi, kBp,  kSp,  kIp,  kNo,  kNo,  kNo,
                          kNo, kNo, kNo, kNo, kR8, kR9, kR10, kR11, kR12, kR13, kR14, kR15};
  machine.ptrace_order = {kR15, kR14, kR13, kR12, kBp, kBx, kR11, kR10, kR9, kR8,
                          kAx,  kCx,  kDx,  kSi,  kDi, kNo, kIp,  kNo,  kNo, kSp};
  machine.sigcontext_order = {kR8, kR9, kR10, kR11, kR12, kR13, kR14, kR15, kDi,
                              kSi, kBp, kBx,  kDx,  kAx,  kCx,  kSp,  kIp};
  machine.sigreturn_code = "\x48\xc7\xc0\x0f\x00\x00\x00\x0f\x05"sv;  // mov $15, %rax; syscall
  machine.sigcontext_offset = 40;                                     // ucontext.uc_mcontext
  machine.clear_fp_code = "\x31\xed"sv;                               // xor %ebp, %ebp
  return machine;
}

Machine Arm64() {
  Machine machine{};
  machine.elf_machine = EM_AARCH64;
  machine.fp = 29;
  machine.return_address = 30;
  machine.sp = 31;
  machine.pc = 32;
  machine.callee_saved = (uint64_t{1} << 30) - (uint64_t{1} << 19);
  machine.address_mask = (uint64_t{1} << 48) - 1;
  machine.sample_order.resize(Registers::kCount);
  std::iota(machine.sample_order.begin(), machine.sample_order.end(), 0);
  machine.ptrace_order = machine.sigcontext_order = machine.sample_order;
  machine.sigreturn_code = "\x68\x11\x80\xd2\x01\x00\x00\xd4"sv;  // mov x8, #139; svc #0
  machine.sigcontext_offset = 128 + 176 + 8;                      // siginfo, then ucontext.uc_mcontext.regs
  machine.clear_fp_code = "\x1d\x00\x80\xd2"sv;                   // mov x29, #0
  return machine;
}

}  // namespace

const Machine* Machine::ForElf(unsigned elf_machine) {
  // Never destroyed: a drain thread may outlive main().
  static const Machine* const x86 = new Machine(X86());
  static const Machine* const arm64 = new Machine(Arm64());
  if (elf_machine == EM_X86_64) return x86;
  return elf_machine == EM_AARCH64 ? arm64 : nullptr;
}

const Machine* Machine::Host() {
#if defined(__x86_64__)
  return ForElf(EM_X86_64);
#elif defined(__aarch64__)
  return ForElf(EM_AARCH64);
#else
  return nullptr;
#endif
}

Registers LoadRegisters(const RegisterOrder& order, uint64_t mask, const uint8_t* words) {
  Registers registers;
  for (size_t bit = 0; bit < order.size(); bit++) {
    if ((mask >> bit & 1) == 0) continue;
    if (order[bit] >= 0) registers.Set(order[bit], LoadWord(words));
    words += kWordSize;
  }
  return registers;
}

Registers LoadRegisters(const RegisterOrder& order, const uint8_t* words) {
  return LoadRegisters(order, ~uint64_t{0}, words);
}

}  // namespace perf_node
