#pragma once

#include <napi.h>

#include <algorithm>
#include <vector>

namespace perf_node {

// A typed array with a copy of `values`.
template <typename T>
Napi::TypedArrayOf<T> ToColumn(Napi::Env env, const std::vector<T>& values) {
  auto column = Napi::TypedArrayOf<T>::New(env, values.size());
  std::copy(values.begin(), values.end(), column.Data());
  return column;
}

}  // namespace perf_node
