#pragma once

#include <napi.h>

#include <memory>
#include <utility>

#include "ring/transformer.h"

namespace perf_node {

using TransformerHandle = Napi::External<std::shared_ptr<RecordTransformer>>;
inline constexpr napi_type_tag kTransformerTag = {0x2d7c41a9e05b4f38, 0xb16e83c7f49a0d52};

// The value that JS knows as a `RecordTransformer`.
inline Napi::Value WrapTransformer(Napi::Env env, std::shared_ptr<RecordTransformer> transformer) {
  const auto handle =
      TransformerHandle::New(env, new std::shared_ptr<RecordTransformer>(std::move(transformer)),
                             [](Napi::Env /*env*/, std::shared_ptr<RecordTransformer>* held) { delete held; });
  handle.TypeTag(&kTransformerTag);
  return handle;
}

inline std::shared_ptr<RecordTransformer> UnwrapTransformer(const Napi::Value& value) {
  if (!value.IsExternal() || !value.As<TransformerHandle>().CheckTypeTag(&kTransformerTag)) {
    throw Napi::TypeError::New(value.Env(), "expected a RecordTransformer");
  }
  return *value.As<TransformerHandle>().Data();
}

}  // namespace perf_node
