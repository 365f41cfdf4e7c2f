#pragma once

#include <napi.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "support/paged_vector.h"

namespace perf_node {

// A typed array with a copy of `values`.
template <typename T>
Napi::TypedArrayOf<T> ToColumn(Napi::Env env, const std::vector<T>& values) {
  auto column = Napi::TypedArrayOf<T>::New(env, values.size());
  std::copy(values.begin(), values.end(), column.Data());
  return column;
}

// A Buffer that takes over the memory of `values`. Copying a large table would hold the JS thread up with page faults.
template <typename T>
Napi::Buffer<T> AdoptBuffer(Napi::Env env, PagedVector<T> values) {
  if (values.empty()) return Napi::Buffer<T>::New(env, 0);
  auto* owner = new PagedVector<T>(std::move(values));
  const auto free = [](Napi::Env /*env*/, T* /*data*/, PagedVector<T>* held) { delete held; };
  return Napi::Buffer<T>::NewOrCopy(env, owner->data(), owner->size(), free, owner);
}

// The same as a typed array.
template <typename T>
Napi::TypedArrayOf<T> AdoptColumn(Napi::Env env, PagedVector<T> values) {
  const size_t size = values.size();
  const Napi::Buffer<T> bytes = AdoptBuffer(env, std::move(values));
  return Napi::TypedArrayOf<T>::New(env, size, bytes.ArrayBuffer(), bytes.ByteOffset());
}

}  // namespace perf_node
