#include "unwind/rule_reader.h"

#if PERF_NODE_HAS_LIBDW

#include <cstdlib>
#include <memory>

#include "unwind/stack_memory.h"

namespace perf_node {
namespace {

enum class Place { kUndefined, kUnchanged, kSlot, kElsewhere };

std::optional<int32_t> SmallOffset(Dwarf_Word word) {
  const auto offset = static_cast<int32_t>(word);
  return offset == static_cast<int64_t>(word) ? std::optional(offset) : std::nullopt;
}

// Finds where the caller's value of a register is. If it is saved on the stack, its slot is added to `rule`.
Place ReadRegister(Dwarf_Frame* row, unsigned number, Rule& rule) {
  std::array<Dwarf_Op, 3> storage{};
  Dwarf_Op* ops = nullptr;
  size_t count = 0;
  if (DwFrames().dwarf_frame_register(row, static_cast<int>(number), storage.data(), &ops, &count) != 0) {
    return Place::kElsewhere;
  }
  if (count == 0) return ops == nullptr ? Place::kUnchanged : Place::kUndefined;
  if (ops[0].atom != DW_OP_call_frame_cfa || count > 2 || (count == 2 && ops[1].atom != DW_OP_plus_uconst)) {
    return Place::kElsewhere;
  }
  const auto offset = SmallOffset(count == 2 ? ops[1].number : 0);
  if (!offset) return Place::kElsewhere;
  rule.slots.at(rule.slot_count++) = {static_cast<uint8_t>(number), *offset};
  return Place::kSlot;
}

// The usual case, in which the table says nothing of the stack pointer, or that it is the CFA.
bool StackPointerIsCfa(const Machine& machine, Dwarf_Frame* row) {
  std::array<Dwarf_Op, 3> storage{};
  Dwarf_Op* ops = nullptr;
  size_t count = 0;
  if (DwFrames().dwarf_frame_register(row, static_cast<int>(machine.sp), storage.data(), &ops, &count) != 0) {
    return false;
  }
  return count == 0 || (count == 2 && ops[0].atom == DW_OP_call_frame_cfa && ops[1].atom == DW_OP_stack_value);
}

bool ReadCfa(const Machine& machine, Dwarf_Frame* row, Rule& rule) {
  Dwarf_Op* ops = nullptr;
  size_t count = 0;
  if (DwFrames().dwarf_frame_cfa(row, &ops, &count) != 0 || count != 1) return false;
  const auto offset = SmallOffset(ops[0].number2);
  if (ops[0].atom != DW_OP_bregx || ops[0].number >= machine.pc || !offset) return false;
  rule.cfa_register = static_cast<uint8_t>(ops[0].number);
  rule.cfa_offset = *offset;
  return true;
}

bool KeepsFramePointer(const Machine& machine, const Rule& rule) {
  const Rule::Slot* fp = rule.SlotOf(machine.fp);
  const Rule::Slot* return_address = rule.SlotOf(machine.return_address);
  if (fp == nullptr || return_address == nullptr) return false;
  if (int64_t{return_address->offset} - fp->offset != kWordSize) return false;
  // On x86-64, code that uses rbp for data may also push it next to the return address, so check the CFA's register. On
  // arm64 the pair is always a frame record, although GCC still computes the CFA from the stack pointer.
  return machine.HasLinkRegister() || rule.cfa_register == machine.fp;
}

}  // namespace

std::optional<Rule> ReadRule(const Machine& machine, Dwarf_CFI* table, uint64_t address) {
  Dwarf_Frame* row = nullptr;
  if (table == nullptr || DwFrames().dwarf_cfi_addrframe(table, address, &row) != 0) return std::nullopt;
  const std::unique_ptr<void, void (*)(void*)> owner(row, std::free);

  Rule rule;
  const int column = DwFrames().dwarf_frame_info(row, nullptr, nullptr, &rule.signal_frame);
  if (column < 0) return std::nullopt;
  const Place return_address = ReadRegister(row, column, rule);
  if (return_address == Place::kUndefined) {
    rule.kind = Rule::Kind::kRoot;
    return rule;
  }

  const bool plain_cfa = ReadCfa(machine, row, rule);
  bool plain = plain_cfa && !rule.signal_frame && static_cast<unsigned>(column) == machine.return_address &&
               return_address != Place::kElsewhere && StackPointerIsCfa(machine, row);
  for (unsigned number = 0; number < machine.pc; number++) {
    if ((machine.callee_saved >> number & 1) != 0) plain &= ReadRegister(row, number, rule) != Place::kElsewhere;
  }
  rule.kind = plain ? Rule::Kind::kOffsets : Rule::Kind::kLibdwfl;
  // A function that realigns its stack has an expression for its CFA, and a frame record.
  rule.keeps_frame_pointer = !rule.signal_frame && (!plain_cfa || KeepsFramePointer(machine, rule));
  return rule;
}

}  // namespace perf_node

#endif
