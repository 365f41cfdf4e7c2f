#include "dwarf/libdw.h"
#include "support/area.h"

namespace perf_node {
namespace {

Napi::Value Error(const Napi::CallbackInfo& info) { return Napi::String::New(info.Env(), LibdwError()); }

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("error", Napi::Function::New<Error>(env));
  exports.Set("hadHeaders", PERF_NODE_HAS_LIBDW != 0);
}

const Area kArea("libdw", Export);

}  // namespace
}  // namespace perf_node
