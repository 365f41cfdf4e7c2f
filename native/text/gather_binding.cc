#include <cstring>

#include "support/area.h"
#include "support/arguments.h"

namespace perf_node {
namespace {

// gather(target, at, source, spans, ids, count): see src/native/gather.ts.
Napi::Value Gather(const Napi::CallbackInfo& info) {
  auto at = static_cast<size_t>(AsInt(info[1]));
  const auto count = static_cast<size_t>(AsInt(info[5]));
  const auto target = AsView<uint8_t>(info[0], napi_uint8_array);
  const auto source = AsView<uint8_t>(info[2], napi_uint8_array);
  const auto spans = AsView<uint32_t>(info[3], napi_uint32_array);
  const auto ids = AsView<uint32_t>(info[4], napi_int32_array);
  if (count > ids.size || at > target.size) throw Napi::RangeError::New(info.Env(), "outside the arrays");
  for (size_t index = 0; index < count; index++) {
    const size_t row = size_t{ids.data[index]} * 2;
    if (row + 1 >= spans.size) throw Napi::RangeError::New(info.Env(), "no such piece");
    const size_t start = spans.data[row];
    const size_t size = spans.data[row + 1];
    if (start + size > source.size || size > target.size - at) throw Napi::RangeError::New(info.Env(), "no room");
    if (size > 0) std::memmove(target.data + at, source.data + start, size);
    at += size;
  }
  return Napi::Number::New(info.Env(), static_cast<double>(at));
}

void Export(Napi::Env env, Napi::Object exports) { exports.Set("gather", Napi::Function::New<Gather>(env)); }

const Area kArea("gather", Export);

}  // namespace
}  // namespace perf_node
