#include "ring/transformer_binding.h"
#include "support/area.h"
#include "support/arguments.h"
#include "unwind/auto/sample_rewriter.h"

#if PERF_NODE_HAS_LIBDW

#include <algorithm>

namespace perf_node {
namespace {

RecordedEvent AsEvent(const Napi::Object& event) {
  perf_event_attr attr{};
  const auto bytes = AsView<uint8_t>(event.Get("attr"), napi_uint8_array);
  std::copy_n(bytes.data, std::min(bytes.size, sizeof attr), reinterpret_cast<uint8_t*>(&attr));
  const auto ids = AsView<uint64_t>(event.Get("ids"), napi_biguint64_array);
  return {SampleLayout(attr), {ids.begin(), ids.end()}, static_cast<StackCopy>(AsInt(event.Get("copy")) & 3)};
}

Napi::Value Create(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  if (Machine::Host() == nullptr) throw Napi::Error::New(env, "cannot unwind this machine");
  const auto list = info[0].As<Napi::Array>();
  std::vector<RecordedEvent> events;
  for (uint32_t i = 0; i < list.Length(); i++) events.push_back(AsEvent(list.Get(i).As<Napi::Object>()));
  const auto given = info[1].As<Napi::Object>();
  SampleRewriter::Settings settings{static_cast<size_t>(AsInt(given.Get("kernelDepth"))),
                                    std::nullopt,
                                    given.Get("keepInterpreterCopies").ToBoolean(),
                                    given.Get("flightRecorder").ToBoolean(),
                                    {}};
  if (given.Get("logFolder").IsString()) settings.log_folder = AsString(given.Get("logFolder"));
  if (given.Get("heapClock").IsNumber()) settings.heap_clock = AsInt(given.Get("heapClock"));
  return WrapTransformer(env, std::make_shared<SampleRewriter>(*Machine::Host(), std::move(events), settings));
}

// Only what Create() made is ever passed here: node-gyp builds have no RTTI to check it with.
std::shared_ptr<SampleRewriter> AsRewriter(const Napi::Value& value) {
  return std::static_pointer_cast<SampleRewriter>(UnwrapTransformer(value));
}

Napi::Value Statuses(const Napi::CallbackInfo& info) {
  constexpr std::array kStates{"read", "refused", "untested", "unreadable"};
  const auto& readers = AsRewriter(info[0])->readers();
  auto list = Napi::Array::New(info.Env());
  if (!readers) return list;
  for (const v8::ReadingStatus& status : readers->Statuses()) {
    auto object = Napi::Object::New(info.Env());
    object.Set("pid", status.pid);
    object.Set("state", kStates.at(static_cast<size_t>(status.state)));
    object.Set("errno", status.error_number);
    object.Set("samples", static_cast<double>(status.samples));
    object.Set("unnamed", static_cast<double>(status.unnamed));
    list.Set(list.Length(), object);
  }
  return list;
}

Napi::Value Counts(const Napi::CallbackInfo& info) {
  const auto transformer = AsRewriter(info[0]);
  auto counts = Napi::Float64Array::New(info.Env(), kStackEndCount);
  for (size_t end = 0; end < kStackEndCount; end++) counts[end] = static_cast<double>(transformer->CountOf(end));
  return counts;
}

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("create", Napi::Function::New<Create>(env));
  exports.Set("statuses", Napi::Function::New<Statuses>(env));
  exports.Set("counts", Napi::Function::New<Counts>(env));
}

const Area kArea("sampleRewriter", Export);

}  // namespace
}  // namespace perf_node

#endif
