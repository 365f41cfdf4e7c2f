#include "support/area.h"
#include "support/arguments.h"
#include "support/columns.h"
#include "text/perf_map.h"

namespace perf_node {
namespace {

Napi::Value Parse(const Napi::CallbackInfo& info) {
  const auto text = AsView<char>(info[0], napi_uint8_array);
  return ToColumn(info.Env(), ParsePerfMap({text.data, text.size}));
}

Napi::Value Flatten(const Napi::CallbackInfo& info) {
  const auto rows = AsView<double>(info[0], napi_float64_array);
  const MapRanges ranges = FlattenPerfMap(rows.data, std::min<size_t>(rows.size / kMapRow, INT32_MAX));
  auto columns = Napi::Object::New(info.Env());
  columns.Set("starts", ToColumn(info.Env(), ranges.starts));
  columns.Set("owners", ToColumn(info.Env(), ranges.owners));
  return columns;
}

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("parse", Napi::Function::New<Parse>(env));
  exports.Set("flatten", Napi::Function::New<Flatten>(env));
}

const Area kArea("perfMap", Export);

}  // namespace
}  // namespace perf_node
