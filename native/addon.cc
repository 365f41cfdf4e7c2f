#include <napi.h>

#include "support/area.h"

namespace perf_node {

Napi::Object Area::ExportAll(Napi::Env env, Napi::Object exports) {
  for (const Area* area = first_; area != nullptr; area = area->next_) {
    // Areas are created lazily, as a short command needs few. Each getter replaces itself with the area on first use.
    const auto make = [area](const Napi::CallbackInfo& info) -> Napi::Value {
      const Napi::Object members = Napi::Object::New(info.Env());
      area->init_(info.Env(), members);
      info.This().As<Napi::Object>().DefineProperty(
          Napi::PropertyDescriptor::Value(area->name_, members, napi_default_jsproperty));
      return members;
    };
    exports.DefineProperty(Napi::PropertyDescriptor::Accessor(env, exports, area->name_, make, napi_configurable));
  }
  return exports;
}

}  // namespace perf_node

static Napi::Object Init(Napi::Env env, Napi::Object exports) { return perf_node::Area::ExportAll(env, exports); }

NODE_API_MODULE(perf_node, Init)
