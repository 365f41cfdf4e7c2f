#pragma once

#include <napi.h>

namespace perf_node {

// A named part of the addon's exports, whose types are in src/native/. Define one at namespace scope:
// `const Area kArea("files", Init);`. Init runs once per JS environment, on first use.
class Area {
 public:
  using Init = void (*)(Napi::Env env, Napi::Object exports);

  Area(const char* name, Init init) noexcept : name_(name), init_(init), next_(first_) { first_ = this; }

  static Napi::Object ExportAll(Napi::Env env, Napi::Object exports);

 private:
  static inline const Area* first_ = nullptr;
  const char* name_;
  Init init_;
  const Area* next_;
};

}  // namespace perf_node
