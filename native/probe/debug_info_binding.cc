#include <cstring>
#include <optional>

#include "dwarf/die_references.h"
#include "dwarf/elf_module.h"
#include "dwarf/module_binding.h"
#include "probe/die_table.h"
#include "probe/locations.h"
#include "probe/symbol_scan.h"
#include "support/area.h"
#include "support/arguments.h"
#include "support/columns.h"

namespace perf_node {
namespace {

// Converts as a signed number, which keeps kernel addresses within a double's exact range.
double Address(uint64_t address) { return static_cast<double>(static_cast<int64_t>(address)); }

uint64_t AsUnsigned(const Napi::Value& value) { return static_cast<uint64_t>(value.As<Napi::Number>().Int64Value()); }

Napi::Value SymbolsValue(Napi::Env env, const std::vector<NamedSymbol>& symbols) {
  std::string names;
  std::vector<double> rows;
  for (const auto& [name, symbol] : symbols) {
    names.append(name).push_back('\0');
    rows.insert(rows.end(), {Address(symbol.st_value), static_cast<double>(symbol.st_size), double(symbol.st_info)});
  }
  auto object = Napi::Object::New(env);
  object.Set("names", names);
  object.Set("rows", ToColumn(env, rows));
  return object;
}

#if PERF_NODE_HAS_LIBDW

Napi::Value Text(Napi::Env env, const char* text) {
  return text == nullptr ? env.Undefined() : Napi::String::New(env, text);
}

template <typename Item, typename Convert>
Napi::Array ToArray(Napi::Env env, const std::vector<Item>& items, Convert convert) {
  auto array = Napi::Array::New(env, items.size());
  for (uint32_t at = 0; at < items.size(); at++) array.Set(at, convert(env, items[at]));
  return array;
}

Napi::Value OperationValue(Napi::Env env, const Operation& operation) {
  auto object = Napi::Object::New(env);
  object.Set("code", operation.code);
  object.Set("first", Napi::BigInt::New(env, static_cast<int64_t>(operation.first)));
  object.Set("second", Napi::BigInt::New(env, static_cast<int64_t>(operation.second)));
  return object;
}

Napi::Value EntryValue(Napi::Env env, const LocationEntry& entry) {
  auto object = Napi::Object::New(env);
  object.Set("start", Address(entry.start));
  object.Set("end", Address(entry.end));
  object.Set("startView", static_cast<double>(entry.start_view));
  object.Set("endView", static_cast<double>(entry.end_view));
  object.Set("expression", ToArray(env, entry.expression, OperationValue));
  return object;
}

// Typed, and described, in src/native/debug-info.ts.
class DebugInfo : public Napi::ObjectWrap<DebugInfo> {
 public:
  explicit DebugInfo(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    if (!LibdwError().empty()) throw Napi::Error::New(info.Env(), LibdwError());
    if (!DwDies().error().empty()) throw Napi::Error::New(info.Env(), DwDies().error());
    module_.emplace(AsInt(info[0]), AsInt(info[1]), AsInt(info[2]));
    Dwarf_Addr bias = 0;
    const bool with_dwarf = info[3].ToBoolean();
    dies_.emplace(with_dwarf ? module_->dwarf(&bias) : nullptr, with_dwarf ? &module_->split_units() : nullptr);
  }

  static Napi::Function Define(Napi::Env env) {
    return DefineClass(env, "DebugInfo",
                       {
                           InstanceMethod<&DebugInfo::Symbols>("symbols"),
                           InstanceMethod<&DebugInfo::Units>("units"),
                           InstanceMethod<&DebugInfo::Find>("find"),
                           InstanceMethod<&DebugInfo::Children>("children"),
                           InstanceMethod<&DebugInfo::Ancestors>("ancestors"),
                           InstanceMethod<&DebugInfo::Tag>("tag"),
                           InstanceMethod<&DebugInfo::Attribute>("attribute"),
                           InstanceMethod<&DebugInfo::Ranges>("ranges"),
                           InstanceMethod<&DebugInfo::LocationsOf>("locations"),
                           InstanceMethod<&DebugInfo::FrameAddressAt>("frameAddress"),
                           InstanceMethod<&DebugInfo::Files>("files"),
                           InstanceMethod<&DebugInfo::Lines>("lines"),
                           InstanceMethod<&DebugInfo::ReadDwarf>("readDwarf"),
                           InstanceMethod<&DebugInfo::JoinSplitUnit>("joinSplitUnit"),
                           InstanceMethod<&DebugInfo::Close>("close"),
                       });
  }

 private:
  DieTable& Table(Napi::Env env) {
    if (!dies_) throw Napi::Error::New(env, "the file is closed");
    return *dies_;
  }

  const ElfModule& Module(Napi::Env env) {
    if (!module_) throw Napi::Error::New(env, "the file is closed");
    return *module_;
  }

  DieTable::Id IdOf(const Napi::CallbackInfo& info) {
    const auto id = static_cast<DieTable::Id>(AsInt(info[0]));
    if (!Table(info.Env()).Has(id)) throw Napi::RangeError::New(info.Env(), "no such DIE");
    return id;
  }

  Dwarf_Die DieOf(const Napi::CallbackInfo& info) { return Table(info.Env()).Get(IdOf(info)); }

  Dwarf_Die SkeletonOf(const Napi::CallbackInfo& info) { return Table(info.Env()).GetSkeleton(IdOf(info)); }

  Napi::Value ReadDwarf(const Napi::CallbackInfo& info) { return ReadDwarfValue(info.Env(), &Module(info.Env())); }

  Napi::Value JoinSplitUnit(const Napi::CallbackInfo& info) { return JoinSplitUnitValue(info, &Module(info.Env())); }

  Napi::Value Symbols(const Napi::CallbackInfo& info) {
    const std::string part = AsString(info[0]);
    Dwfl_Module* module = Module(info.Env()).get();
    std::vector<NamedSymbol> found;
    for (int index = 1, count = Dw().dwfl_module_getsymtab(module); index < count; index++) {
      GElf_Sym symbol;
      GElf_Addr address = 0;
      GElf_Word section = 0;
      const char* name = Dw().dwfl_module_getsym_info(module, index, &symbol, &address, &section, nullptr, nullptr);
      if (name == nullptr || section == SHN_UNDEF || std::strstr(name, part.c_str()) == nullptr) continue;
      symbol.st_value = address;
      found.push_back({name, symbol});
    }
    return SymbolsValue(info.Env(), found);
  }

  Napi::Value Units(const Napi::CallbackInfo& info) { return ToColumn(info.Env(), Table(info.Env()).Units()); }

  Napi::Value Find(const Napi::CallbackInfo& info) {
    DieTable& table = Table(info.Env());
    const auto units = info[0].IsUndefined() ? table.Units() : std::vector{IdOf(info)};
    const auto tags = AsView<int32_t>(info[1], napi_int32_array);
    return ToColumn(info.Env(), table.Find(units, {tags.begin(), tags.end()}, AsString(info[2])));
  }

  Napi::Value Children(const Napi::CallbackInfo& info) {
    return ToColumn(info.Env(), Table(info.Env()).Children(IdOf(info)));
  }

  Napi::Value Ancestors(const Napi::CallbackInfo& info) {
    return ToColumn(info.Env(), Table(info.Env()).Ancestors(IdOf(info)));
  }

  Napi::Value Tag(const Napi::CallbackInfo& info) {
    Dwarf_Die die = DieOf(info);
    return Napi::Number::New(info.Env(), Dw().dwarf_tag(&die));
  }

  Napi::Value Attribute(const Napi::CallbackInfo& info) {
    const Napi::Env env = info.Env();
    Dwarf_Die die = DieOf(info);
    Dwarf_Attribute attribute;
    const int name = AsInt(info[1]);
    if (Dw().dwarf_attr(&die, name, &attribute) == nullptr) {
      die = SkeletonOf(info);
      if (Dw().dwarf_attr(&die, name, &attribute) == nullptr) return env.Undefined();
    }
    if (const char* text = Dw().dwarf_formstring(&attribute)) return Text(env, text);
    if (FollowReference(attribute, &die) != nullptr) return Napi::Number::New(env, Table(env).Add(die));
    if (bool flag = false; DwDies().dwarf_formflag(&attribute, &flag) == 0) return Napi::Boolean::New(env, flag);
    // Try the address forms first, because dwarf_formudata would accept an address index as a plain number.
    Dwarf_Word number = 0;
    if (DwDies().dwarf_formaddr(&attribute, &number) == 0) {
      return ToColumn(env, std::vector{Address(number)});
    }
    if (Dw().dwarf_formudata(&attribute, &number) == 0) return Napi::BigInt::New(env, static_cast<int64_t>(number));
    Dwarf_Block block;
    if (DwDies().dwarf_formblock(&attribute, &block) != 0) return env.Undefined();
    return Napi::Buffer<uint8_t>::Copy(env, block.data, block.length);
  }

  Napi::Value Ranges(const Napi::CallbackInfo& info) {
    Dwarf_Die die = SkeletonOf(info);
    std::vector<double> bounds;
    Dwarf_Addr base = 0;
    Dwarf_Addr start = 0;
    Dwarf_Addr end = 0;
    for (ptrdiff_t next = 0; (next = Dw().dwarf_ranges(&die, next, &base, &start, &end)) > 0;) {
      bounds.insert(bounds.end(), {Address(start), Address(end)});
    }
    return ToColumn(info.Env(), bounds);
  }

  Napi::Value LocationsOf(const Napi::CallbackInfo& info) {
    const Locations locations = ReadLocations(DieOf(info), AsInt(info[1]));
    auto object = Napi::Object::New(info.Env());
    object.Set("isList", locations.is_list);
    object.Set("cutShort", locations.cut_short);
    object.Set("entries", ToArray(info.Env(), locations.entries, EntryValue));
    return object;
  }

  Napi::Value FrameAddressAt(const Napi::CallbackInfo& info) {
    const auto expression = FrameAddress(Module(info.Env()), AsUnsigned(info[0]));
    return expression ? ToArray(info.Env(), *expression, OperationValue) : info.Env().Undefined();
  }

  Napi::Value Files(const Napi::CallbackInfo& info) {
    Dwarf_Die unit = SkeletonOf(info);
    Dwarf_Files* files = nullptr;
    size_t count = 0;
    if (Dw().dwarf_getsrcfiles(&unit, &files, &count) != 0) count = 0;
    std::vector<const char*> paths(count);
    for (size_t at = 0; at < count; at++) paths[at] = Dw().dwarf_filesrc(files, at, nullptr, nullptr);
    return ToArray(info.Env(), paths, Text);
  }

  Napi::Value Lines(const Napi::CallbackInfo& info) {
    Dwarf_Die unit = SkeletonOf(info);
    Dwarf_Lines* lines = nullptr;
    size_t count = 0;
    if (DwDies().dwarf_getsrclines(&unit, &lines, &count) != 0) count = 0;
    const auto address_at = [&](size_t at) {
      Dwarf_Addr address = 0;
      DwDies().dwarf_lineaddr(DwDies().dwarf_onesrcline(lines, at), &address);
      return address;
    };
    const uint64_t start = AsUnsigned(info[1]);
    const uint64_t end = AsUnsigned(info[2]);
    // Binary search, since libdw sorts the rows by address.
    size_t first = 0;
    for (size_t after = count; first < after;) {
      const size_t middle = first + (after - first) / 2;
      if (address_at(middle) < start) {
        first = middle + 1;
      } else {
        after = middle;
      }
    }
    std::vector<double> rows;
    for (size_t at = first; at < count && address_at(at) < end; at++) {
      Dwarf_Line* line = DwDies().dwarf_onesrcline(lines, at);
      Dwarf_Files* files = nullptr;
      size_t file = 0;
      int number = 0;
      int column = 0;
      bool statement = false;
      bool prologue_end = false;
      bool sequence_end = false;
      DwDies().dwarf_line_file(line, &files, &file);
      Dw().dwarf_lineno(line, &number);
      DwDies().dwarf_linecol(line, &column);
      DwDies().dwarf_linebeginstatement(line, &statement);
      DwDies().dwarf_lineprologueend(line, &prologue_end);
      DwDies().dwarf_lineendsequence(line, &sequence_end);
      if (sequence_end) continue;
      rows.insert(rows.end(), {Address(address_at(at)), double(file), double(number), double(column), double(statement),
                               double(prologue_end)});
    }
    return ToColumn(info.Env(), rows);
  }

  void Close(const Napi::CallbackInfo& /*info*/) {
    dies_.reset();
    module_.reset();
  }

  std::optional<ElfModule> module_;
  std::optional<DieTable> dies_;
};

#endif

Napi::Value ScanSymbolTable(const Napi::CallbackInfo& info) {
  const auto number = [&](size_t at) { return AsUnsigned(info[at]); };
  const auto found = ScanSymbols(AsInt(info[0]), {number(1), number(2)}, {number(3), number(4)}, AsString(info[5]));
  return found ? SymbolsValue(info.Env(), *found) : info.Env().Undefined();
}

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("scanSymbols", Napi::Function::New<ScanSymbolTable>(env));
#if PERF_NODE_HAS_LIBDW
  exports.Set("DebugInfo", DebugInfo::Define(env));
#endif
}

const Area kArea("debugInfo", Export);

}  // namespace
}  // namespace perf_node
