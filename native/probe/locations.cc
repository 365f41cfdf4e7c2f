#include "probe/locations.h"

#if PERF_NODE_HAS_LIBDW

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <string_view>

#include "unwind/libdw_frames.h"

namespace perf_node {
namespace {

constexpr uint64_t kNone = ~uint64_t{0};

uint64_t EntryRegister(Dwarf_Attribute* inner) {
  Dwarf_Op* ops = nullptr;
  size_t count = 0;
  if (DwDies().dwarf_getlocation(inner, &ops, &count) != 0 || count != 1) return kNone;
  if (ops->atom == DW_OP_regx) return ops->number;
  return ops->atom >= DW_OP_reg0 && ops->atom <= DW_OP_reg31 ? ops->atom - DW_OP_reg0 : kNone;
}

uint64_t IntegerSize(Dwarf_Attribute* holder, const Dwarf_Op& op) {
  Dwarf_Die type;
  if (DwDies().dwarf_getlocation_die(holder, &op, &type) != 0) return 0;
  const auto number = [&](unsigned name) {
    Dwarf_Attribute attribute;
    Dwarf_Word value = 0;
    return Dw().dwarf_formudata(Dw().dwarf_attr(&type, name, &attribute), &value) == 0 ? value : 0;
  };
  const Dwarf_Word encoding = number(DW_AT_encoding);
  return encoding == DW_ATE_signed || encoding == DW_ATE_unsigned ? number(DW_AT_byte_size) : 0;
}

Operation Resolve(Dwarf_Attribute* holder, const Dwarf_Op& op) {
  Dwarf_Attribute inner;
  const auto has_inner = [&] { return holder != nullptr && DwDies().dwarf_getlocation_attr(holder, &op, &inner) == 0; };
  switch (op.atom) {
    case DW_OP_addrx:
    case DW_OP_GNU_addr_index: {
      Dwarf_Addr address = 0;
      if (has_inner() && DwDies().dwarf_formaddr(&inner, &address) == 0) return {DW_OP_addr, address, 0};
      return {op.atom, 0, 0};
    }
    case DW_OP_implicit_value: {
      const auto value = has_inner() ? BlockValue(&inner) : std::nullopt;
      return {op.atom, value.value_or(0), value ? op.number : kNone};
    }
    case DW_OP_entry_value:
    case DW_OP_GNU_entry_value:
      return {DW_OP_entry_value, has_inner() ? EntryRegister(&inner) : kNone, 0};
    case DW_OP_convert:
    case DW_OP_GNU_convert:
      return {DW_OP_convert, holder == nullptr ? 0 : IntegerSize(holder, op), 0};
    default:
      return {op.atom, op.number, op.number2};
  }
}

Expression Copy(Dwarf_Attribute* holder, const Dwarf_Op* ops, size_t count) {
  Expression expression;
  for (size_t at = 0; at < count; at++) expression.push_back(Resolve(holder, ops[at]));
  return expression;
}

// The bytes from DW_AT_GNU_locviews on: two ULEB128 numbers for each entry of the list. libdw has no reader for them.
std::string_view ViewBytes(Dwarf_Die die) {
  Dwarf_Attribute attribute;
  Dwarf_Word offset = 0;
  Dwarf_Half version = 0;
  Dwarf_Die unit;
  if (Dw().dwarf_formudata(Dw().dwarf_attr(&die, DW_AT_GNU_locviews, &attribute), &offset) != 0 ||
      DwDies().dwarf_cu_die(die.cu, &unit, &version, nullptr, nullptr, nullptr, nullptr, nullptr) == nullptr) {
    return {};
  }
  Elf* elf = Dw().dwarf_getelf(Dw().dwarf_cu_getdwarf(die.cu));
  std::string_view bytes;
  ForEachSection(elf, [&](Elf_Scn* section, const GElf_Shdr& header) {
    const std::string_view name = SectionName(elf, header);
    if (name.substr(0, name.rfind(".dwo")) != (version < 5 ? ".debug_loc" : ".debug_loclists")) return;
    const Elf_Data* data = Dw().elf_getdata(section, nullptr);
    if (data == nullptr || data->d_buf == nullptr || offset >= data->d_size) return;
    bytes = {static_cast<const char*>(data->d_buf) + offset, data->d_size - offset};
  });
  return bytes;
}

uint64_t TakeUleb(std::string_view& bytes) {
  uint64_t value = 0;
  for (unsigned shift = 0; !bytes.empty() && shift < 64; shift += 7) {
    const auto byte = static_cast<uint8_t>(bytes.front());
    bytes.remove_prefix(1);
    value |= uint64_t{byte & 0x7fU} << shift;
    if (byte < 0x80) break;
  }
  return value;
}

}  // namespace

std::optional<uint64_t> BlockValue(Dwarf_Attribute* attribute) {
  Dwarf_Block block;
  if (DwDies().dwarf_formblock(attribute, &block) != 0) return std::nullopt;
  uint64_t value = 0;
  std::memcpy(&value, block.data, std::min<size_t>(block.length, sizeof value));
  return value;
}

Locations ReadLocations(Dwarf_Die die, unsigned attribute_name) {
  Locations locations;
  Dwarf_Attribute attribute;
  if (Dw().dwarf_attr(&die, attribute_name, &attribute) == nullptr) return locations;
  locations.is_list = !BlockValue(&attribute).has_value();
  std::string_view views = locations.is_list && attribute_name == DW_AT_location ? ViewBytes(die) : "";
  Dwarf_Addr base = 0;
  Dwarf_Addr start = 0;
  Dwarf_Addr end = 0;
  Dwarf_Op* ops = nullptr;
  size_t count = 0;
  ptrdiff_t next = 0;
  while ((next = DwDies().dwarf_getlocations(&attribute, next, &base, &start, &end, &ops, &count)) > 0) {
    const uint64_t start_view = TakeUleb(views);
    const uint64_t end_view = TakeUleb(views);
    locations.entries.push_back({start, end, start_view, end_view, Copy(&attribute, ops, count)});
  }
  locations.cut_short = next < 0;
  return locations;
}

std::optional<Expression> FrameAddress(const ElfModule& module, uint64_t address) {
  for (Dwarf_CFI* table : {EhFrameOf(module.main()), DebugFrameOf(module.main()), DebugFrameOf(module.debug())}) {
    Dwarf_Frame* found = nullptr;
    if (table == nullptr || DwFrames().dwarf_cfi_addrframe(table, address, &found) != 0) continue;
    const std::unique_ptr<Dwarf_Frame, decltype(&std::free)> frame(found, &std::free);
    Dwarf_Op* ops = nullptr;
    size_t count = 0;
    if (DwFrames().dwarf_frame_cfa(frame.get(), &ops, &count) == 0 && count > 0) return Copy(nullptr, ops, count);
  }
  return std::nullopt;
}

}  // namespace perf_node

#endif
