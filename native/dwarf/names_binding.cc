#include <algorithm>
#include <memory>
#include <mutex>
#include <optional>

#include "dwarf/demangle.h"
#include "dwarf/module_binding.h"
#include "dwarf/source_index.h"
#include "dwarf/symbol_list.h"
#include "support/area.h"
#include "support/arguments.h"
#include "support/background.h"
#include "support/columns.h"

namespace perf_node {
namespace {

#if PERF_NODE_HAS_LIBDW

Napi::Value Text(Napi::Env env, const char* text) {
  return text == nullptr ? env.Undefined() : Napi::String::New(env, text);
}

// Shared between the JS thread and the pool thread that reads the symbols. Hold the mutex to use the other members.
struct Tables {
  std::mutex mutex;
  std::optional<ElfModule> module;
  std::optional<SymbolList> list;
  std::optional<SourceIndex> index;
};

// False for a file that has none, or is closed.
bool ReadSymbols(Tables& tables) {
  const std::lock_guard lock(tables.mutex);
  if (tables.module && !tables.list) tables.list.emplace(*tables.module);
  return tables.list.has_value();
}

std::vector<std::optional<uint64_t>> AsLinkAddresses(const Napi::Value& value) {
  constexpr double kLimit = 0x1p63;
  std::vector<std::optional<uint64_t>> addresses;
  for (const double address : AsView<double>(value, napi_float64_array)) {
    auto& added = addresses.emplace_back();
    if (address > -kLimit && address < kLimit) added = static_cast<int64_t>(address);
  }
  return addresses;
}

std::vector<std::vector<SourcePlace>> FindSources(Tables& tables,
                                                  const std::vector<std::optional<uint64_t>>& addresses) {
  const std::lock_guard lock(tables.mutex);
  if (tables.module && !tables.index) tables.index.emplace(*tables.module);
  std::vector<std::vector<SourcePlace>> found;
  found.reserve(addresses.size());
  for (const auto& address : addresses) {
    found.push_back(tables.index && address ? tables.index->Find(*address) : std::vector<SourcePlace>());
  }
  return found;
}

Napi::Value ColumnsObject(Napi::Env env, SymbolColumns columns) {
  auto object = Napi::Object::New(env);
  object.Set("starts", AdoptColumn(env, std::move(columns.starts)));
  object.Set("sizes", AdoptColumn(env, std::move(columns.sizes)));
  object.Set("bindings", AdoptColumn(env, std::move(columns.bindings)));
  return object;
}

class ElfNames : public Napi::ObjectWrap<ElfNames> {
 public:
  explicit ElfNames(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    if (!LibdwError().empty()) throw Napi::Error::New(info.Env(), LibdwError());
    auto& module = tables_->module;
    if (module.emplace(AsInt(info[0]), AsInt(info[1]), AsInt(info[2])).get() == nullptr) module.reset();
  }

  static Napi::Function Define(Napi::Env env) {
    return DefineClass(env, "ElfNames",
                       {
                           InstanceMethod<&ElfNames::Symbols>("symbols"),
                           InstanceMethod<&ElfNames::SymbolsLater>("symbolsLater"),
                           InstanceMethod<&ElfNames::TakeSymbols>("takeSymbols"),
                           InstanceMethod<&ElfNames::SymbolName>("symbolName"),
                           InstanceMethod<&ElfNames::Sources>("sources"),
                           InstanceMethod<&ElfNames::IndexLater>("indexLater"),
                           InstanceMethod<&ElfNames::ReadDwarf>("readDwarf"),
                           InstanceMethod<&ElfNames::JoinSplitUnit>("joinSplitUnit"),
                           InstanceMethod<&ElfNames::Close>("close"),
                       });
  }

 private:
  Napi::Value Symbols(const Napi::CallbackInfo& info) {
    ReadSymbols(*tables_);
    return TakeSymbols(info);
  }

  Napi::Value TakeSymbols(const Napi::CallbackInfo& info) {
    const std::lock_guard lock(tables_->mutex);
    return ColumnsObject(info.Env(), tables_->list ? tables_->list->TakeSymbols() : SymbolColumns());
  }

  Napi::Value SymbolsLater(const Napi::CallbackInfo& info) {
    return InBackground(
        info.Env(), [tables = tables_] { return ReadSymbols(*tables); },
        [](Napi::Env env, bool /*found*/) { return env.Undefined(); });
  }

  Napi::Value SymbolName(const Napi::CallbackInfo& info) {
    const auto row = static_cast<size_t>(AsInt(info[0]));
    const std::lock_guard lock(tables_->mutex);
    const auto name = tables_->list ? tables_->list->NameOf(row) : std::nullopt;
    if (!name) throw Napi::RangeError::New(info.Env(), "no such symbol");
    return Napi::String::New(info.Env(), info[1].ToBoolean() ? DemangleIfSurelyCpp(*name) : *name);
  }

  Napi::Value Sources(const Napi::CallbackInfo& info) {
    const auto found = FindSources(*tables_, AsLinkAddresses(info[0]));
    auto result = Napi::Array::New(info.Env(), found.size());
    for (uint32_t at = 0; at < found.size(); at++) result.Set(at, Places(info.Env(), found[at]));
    return result;
  }

  Napi::Value IndexLater(const Napi::CallbackInfo& info) {
    auto addresses = AsLinkAddresses(info[0]);
    const std::lock_guard lock(tables_->mutex);
    const auto& index = tables_->index;
    const auto indexed = [&index](std::optional<uint64_t> address) { return !address || index->IsIndexed(*address); };
    if (!tables_->module || (index && std::all_of(addresses.begin(), addresses.end(), indexed))) {
      return info.Env().Undefined();
    }
    return InBackground(
        info.Env(), [tables = tables_, wanted = std::move(addresses)] { return FindSources(*tables, wanted).size(); },
        [](Napi::Env env, size_t /*count*/) { return env.Undefined(); });
  }

  Napi::Value ReadDwarf(const Napi::CallbackInfo& info) {
    const std::lock_guard lock(tables_->mutex);
    return ReadDwarfValue(info.Env(), tables_->module ? &*tables_->module : nullptr);
  }

  Napi::Value JoinSplitUnit(const Napi::CallbackInfo& info) {
    const std::lock_guard lock(tables_->mutex);
    return JoinSplitUnitValue(info, tables_->module ? &*tables_->module : nullptr);
  }

  static Napi::Array Places(Napi::Env env, const std::vector<SourcePlace>& places) {
    auto array = Napi::Array::New(env, places.size());
    for (uint32_t at = 0; at < places.size(); at++) {
      auto place = Napi::Object::New(env);
      place.Set("name", Text(env, places[at].function));
      place.Set("file", Text(env, places[at].file));
      place.Set("line", places[at].line);
      array.Set(at, place);
    }
    return array;
  }

  void Close(const Napi::CallbackInfo& /*info*/) {
    const std::lock_guard lock(tables_->mutex);
    tables_->index.reset();
    tables_->list.reset();
    tables_->module.reset();
  }

  std::shared_ptr<Tables> tables_ = std::make_shared<Tables>();
};

#endif

Napi::Value Demangle(const Napi::CallbackInfo& info) {
  return Napi::String::New(info.Env(), DemangleName(AsString(info[0])));
}

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("demangle", Napi::Function::New<Demangle>(env));
#if PERF_NODE_HAS_LIBDW
  exports.Set("ElfNames", ElfNames::Define(env));
#endif
}

const Area kArea("names", Export);

}  // namespace
}  // namespace perf_node
