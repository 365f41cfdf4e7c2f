#pragma once

#include <napi.h>

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace perf_node {

// Checked access to what JS hands over. Each throws a JS TypeError on a value of another type.

inline int32_t AsInt(const Napi::Value& value) { return value.As<Napi::Number>().Int32Value(); }

// For text that becomes a C string, where a NUL would silently cut it short.
inline std::string AsString(const Napi::Value& value) {
  std::string text = value.As<Napi::String>().Utf8Value();
  if (text.find('\0') != std::string::npos) throw Napi::TypeError::New(value.Env(), "a string holds a NUL byte");
  return text;
}

inline std::vector<std::string> AsStrings(const Napi::Value& value) {
  const auto array = value.As<Napi::Array>();
  std::vector<std::string> strings(array.Length());
  for (uint32_t i = 0; i < strings.size(); i++) strings[i] = AsString(array.Get(i));
  return strings;
}

// The elements of a typed array, valid until JS runs again.
template <typename T>
struct View {
  T* data;
  size_t size;
  [[nodiscard]] T* begin() const { return data; }
  [[nodiscard]] T* end() const { return data + size; }
};

template <typename T>
View<T> AsView(const Napi::Value& value, napi_typedarray_type expected) {
  napi_typedarray_type type{};
  size_t size = 0;
  void* data = nullptr;
  if (napi_get_typedarray_info(value.Env(), value, &type, &size, &data, nullptr, nullptr) != napi_ok ||
      type != expected) {
    throw Napi::TypeError::New(value.Env(), "expected a typed array of another kind");
  }
  return {static_cast<T*>(data), size};
}

}  // namespace perf_node
