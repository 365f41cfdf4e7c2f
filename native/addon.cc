#include <napi.h>

#include "support/area.h"

namespace perf_node {

Napi::Object Area::ExportAll(Napi::Env env, Napi::Object exports) {
  for (const Area* area = first_; area != nullptr; area = area->next_) {
    const Napi::Object members = Napi::Object::New(env);
    area->init_(env, members);
    exports.Set(area->name_, members);
  }
  return exports;
}

}  // namespace perf_node

static Napi::Object Init(Napi::Env env, Napi::Object exports) { return perf_node::Area::ExportAll(env, exports); }

NODE_API_MODULE(perf_node, Init)
