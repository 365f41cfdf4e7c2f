#include <napi.h>

#include "pfm/library.h"
#include "support/area.h"
#include "support/arguments.h"

namespace perf_node {
namespace {

Napi::Value LoadError(const Napi::CallbackInfo& info) { return Napi::String::New(info.Env(), pfm::LoadError()); }

Napi::Value Encode(const Napi::CallbackInfo& info) {
  const pfm::Encoding encoding = pfm::Encode(AsString(info[0]));
  auto result = Napi::Object::New(info.Env());
  result.Set("status", encoding.status);
  result.Set("error", encoding.error);
  result.Set("generic", encoding.generic);
  result.Set("cpu", encoding.cpu);
  result.Set("attr", Napi::Buffer<uint8_t>::Copy(info.Env(), encoding.attr.data(), encoding.attr.size()));
  return result;
}

Napi::Value Events(const Napi::CallbackInfo& info) {
  auto list = Napi::Array::New(info.Env());
  uint32_t length = 0;
  for (const pfm::Event& event : pfm::Events()) {
    auto entry = Napi::Object::New(info.Env());
    entry.Set("pmu", event.pmu);
    entry.Set("core", event.core);
    entry.Set("name", event.name);
    entry.Set("mask", event.mask);
    entry.Set("description", event.description);
    list.Set(length++, entry);
  }
  return list;
}

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("loadError", Napi::Function::New<LoadError>(env));
  exports.Set("encode", Napi::Function::New<Encode>(env));
  exports.Set("events", Napi::Function::New<Events>(env));
}

const Area kArea("pfm", Export);

}  // namespace
}  // namespace perf_node
