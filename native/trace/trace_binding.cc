#include <algorithm>

#include "ring/transformer_binding.h"
#include "support/area.h"
#include "support/arguments.h"
#include "trace/path_reader.h"

namespace perf_node {
namespace {

std::vector<uint64_t> AsEventIds(const Napi::Value& value) {
  const auto ids = AsView<uint64_t>(value, napi_biguint64_array);
  return {ids.begin(), ids.end()};
}

std::unique_ptr<PathCopies> OpenCopies(const Napi::Value& value) {
  if (value.IsUndefined()) return nullptr;
  const auto ring = value.As<Napi::Object>();
  return PathCopies::Open(AsInt(ring.Get("fd")), AsInt(ring.Get("bytes")));
}

Napi::Value CreatePathReader(const Napi::CallbackInfo& info) {
  const auto list = info[0].As<Napi::Array>();
  std::vector<RecordedEvent> events;
  for (uint32_t i = 0; i < list.Length(); i++) {
    const auto event = list.Get(i).As<Napi::Object>();
    perf_event_attr attr{};
    const auto bytes = AsView<uint8_t>(event.Get("attr"), napi_uint8_array);
    std::copy_n(bytes.data, std::min(bytes.size, sizeof attr), reinterpret_cast<uint8_t*>(&attr));
    events.push_back({SampleLayout(attr), AsEventIds(event.Get("ids")), StackCopy::kNone});
  }
  const auto given = info[1].As<Napi::Object>();
  const auto calls = AsView<uint8_t>(given.Get("calls"), napi_uint8_array);
  PathReader::Settings settings{{calls.begin(), calls.end()},
                                AsEventIds(given.Get("entryIds")),
                                AsEventIds(given.Get("exitIds")),
                                OpenCopies(given.Get("copies"))};
  auto inner = info[2].IsUndefined() ? nullptr : UnwrapTransformer(info[2]);
  return WrapTransformer(info.Env(),
                         std::make_shared<PathReader>(std::move(events), std::move(settings), std::move(inner)));
}

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("createPathReader", Napi::Function::New<CreatePathReader>(env));
}

const Area kArea("trace", Export);

}  // namespace
}  // namespace perf_node
