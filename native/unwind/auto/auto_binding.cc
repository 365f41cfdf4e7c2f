#include "ring/transformer_binding.h"
#include "support/area.h"
#include "support/arguments.h"
#include "unwind/auto/auto_call_graph.h"

#if PERF_NODE_HAS_LIBDW

#include <algorithm>

namespace perf_node {
namespace {

RecordedEvent AsEvent(const Napi::Object& event) {
  perf_event_attr attr{};
  const auto bytes = AsView<uint8_t>(event.Get("attr"), napi_uint8_array);
  std::copy_n(bytes.data, std::min(bytes.size, sizeof attr), reinterpret_cast<uint8_t*>(&attr));
  const auto ids = AsView<uint64_t>(event.Get("ids"), napi_biguint64_array);
  return {SampleLayout(attr), {ids.begin(), ids.end()}, event.Get("autoCallGraph").ToBoolean()};
}

Napi::Value Create(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  if (Machine::Host() == nullptr) throw Napi::Error::New(env, "cannot unwind this machine");
  const auto list = info[0].As<Napi::Array>();
  std::vector<RecordedEvent> events;
  for (uint32_t i = 0; i < list.Length(); i++) events.push_back(AsEvent(list.Get(i).As<Napi::Object>()));
  return WrapTransformer(env, std::make_shared<AutoCallGraph>(*Machine::Host(), std::move(events), AsInt(info[1])));
}

Napi::Value Counts(const Napi::CallbackInfo& info) {
  // Only what Create() made is ever passed here: node-gyp builds have no RTTI to check it with.
  const auto transformer = std::static_pointer_cast<AutoCallGraph>(UnwrapTransformer(info[0]));
  auto counts = Napi::Float64Array::New(info.Env(), kStackEndCount);
  for (size_t end = 0; end < kStackEndCount; end++) counts[end] = static_cast<double>(transformer->CountOf(end));
  return counts;
}

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("create", Napi::Function::New<Create>(env));
  exports.Set("counts", Napi::Function::New<Counts>(env));
}

const Area kArea("autoCallGraph", Export);

}  // namespace
}  // namespace perf_node

#endif
