#include <optional>

#include "dwarf/demangle.h"
#include "dwarf/source_index.h"
#include "dwarf/symbol_list.h"
#include "support/area.h"
#include "support/arguments.h"

namespace perf_node {
namespace {

#if PERF_NODE_HAS_LIBDW

Napi::Value Text(Napi::Env env, const char* text) {
  return text == nullptr ? env.Undefined() : Napi::String::New(env, text);
}

class ElfNames : public Napi::ObjectWrap<ElfNames> {
 public:
  explicit ElfNames(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    if (!LibdwError().empty()) throw Napi::Error::New(info.Env(), LibdwError());
    module_.emplace(AsInt(info[0]), AsInt(info[1]), AsInt(info[2]));
    if (module_->get() == nullptr) module_.reset();
  }

  static Napi::Function Define(Napi::Env env) {
    return DefineClass(env, "ElfNames",
                       {
                           InstanceMethod<&ElfNames::Symbols>("symbols"),
                           InstanceMethod<&ElfNames::SymbolName>("symbolName"),
                           InstanceMethod<&ElfNames::Sources>("sources"),
                           InstanceMethod<&ElfNames::Close>("close"),
                       });
  }

 private:
  Napi::Value Symbols(const Napi::CallbackInfo& info) {
    if (module_ && !list_) list_.emplace(*module_);
    const size_t count = list_ ? list_->symbols().size() : 0;
    auto starts = Napi::Float64Array::New(info.Env(), count);
    auto sizes = Napi::Float64Array::New(info.Env(), count);
    auto bindings = Napi::Uint8Array::New(info.Env(), count);
    for (size_t index = 0; list_ && index < count; index++) {
      const Symbol& symbol = list_->symbols()[index];
      starts[index] = static_cast<double>(symbol.start);
      sizes[index] = static_cast<double>(symbol.size);
      bindings[index] = symbol.binding;
    }
    auto columns = Napi::Object::New(info.Env());
    columns.Set("starts", starts);
    columns.Set("sizes", sizes);
    columns.Set("bindings", bindings);
    return columns;
  }

  Napi::Value SymbolName(const Napi::CallbackInfo& info) {
    const auto index = static_cast<size_t>(AsInt(info[0]));
    if (!list_ || index >= list_->symbols().size()) throw Napi::RangeError::New(info.Env(), "no such symbol");
    return Text(info.Env(), list_->symbols()[index].name);
  }

  Napi::Value Sources(const Napi::CallbackInfo& info) {
    const auto view = AsView<double>(info[0], napi_float64_array);
    const std::vector<double> addresses(view.begin(), view.end());
    if (module_ && !index_) index_.emplace(*module_);
    std::vector<std::vector<SourcePlace>> found(addresses.size());
    for (size_t at = 0; index_ && at < addresses.size(); at++) {
      constexpr double kLimit = 0x1p63;
      if (addresses[at] > -kLimit && addresses[at] < kLimit)
        found[at] = index_->Find(static_cast<int64_t>(addresses[at]));
    }
    auto result = Napi::Array::New(info.Env(), found.size());
    for (uint32_t at = 0; at < found.size(); at++) result.Set(at, Places(info.Env(), found[at]));
    return result;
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
    index_.reset();
    list_.reset();
    module_.reset();
  }

  std::optional<ElfModule> module_;
  std::optional<SymbolList> list_;
  std::optional<SourceIndex> index_;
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
