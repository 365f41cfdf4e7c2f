#include <napi.h>

#include "support/area.h"

namespace perf_node {

Napi::Object Area::ExportAll(Napi::Env env, Napi::Object exports) {
  for (const Area* area = first_; area != nullptr; area = area->next_) {
    // A short command needs few of the areas, so each is a getter that puts the area in its own place.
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
