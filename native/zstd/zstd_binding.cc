#include <napi.h>

#include <optional>
#include <stdexcept>
#include <vector>

#include "support/area.h"
#include "support/arguments.h"
#include "zstd/stream.h"

namespace perf_node {
namespace {

class Decompressor : public Napi::ObjectWrap<Decompressor> {
 public:
  explicit Decompressor(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    try {
      stream_.emplace();
    } catch (const std::runtime_error& error) {
      throw Napi::Error::New(info.Env(), error.what());
    }
  }

  static Napi::Function Define(Napi::Env env) {
    return DefineClass(env, "Decompressor",
                       {
                           InstanceMethod<&Decompressor::Decompress>("decompress"),
                           InstanceMethod<&Decompressor::Close>("close"),
                       });
  }

 private:
  Napi::Value Decompress(const Napi::CallbackInfo& info) {
    const auto input = AsView<uint8_t>(info[0], napi_uint8_array);
    const auto output = AsView<uint8_t>(info[1], napi_uint8_array);
    const auto progress = AsView<double>(info[2], napi_float64_array);
    if (progress.size != 2) throw Napi::RangeError::New(info.Env(), "progress must have two elements");
    if (!stream_) throw Napi::Error::New(info.Env(), "the decompressor is closed");
    try {
      const auto [consumed, produced] = stream_->Decompress(input.data, input.size, output.data, output.size);
      progress.data[0] = static_cast<double>(consumed);
      progress.data[1] = static_cast<double>(produced);
      return info.Env().Undefined();
    } catch (const std::runtime_error& error) {
      return Napi::String::New(info.Env(), error.what());
    }
  }

  void Close(const Napi::CallbackInfo& /*info*/) { stream_.reset(); }

  std::optional<ZstdDecompressor> stream_;
};

class Compressor : public Napi::ObjectWrap<Compressor> {
 public:
  explicit Compressor(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    const int level = AsInt(info[0]);
    try {
      stream_.emplace(level);
    } catch (const std::runtime_error& error) {
      throw Napi::Error::New(info.Env(), error.what());
    }
  }

  static Napi::Function Define(Napi::Env env) {
    return DefineClass(env, "Compressor",
                       {
                           InstanceMethod<&Compressor::Compress>("compress"),
                           InstanceMethod<&Compressor::Close>("close"),
                       });
  }

 private:
  Napi::Value Compress(const Napi::CallbackInfo& info) {
    const auto input = AsView<uint8_t>(info[0], napi_uint8_array);
    if (!stream_) throw Napi::Error::New(info.Env(), "the compressor is closed");
    std::vector<uint8_t> output;
    try {
      stream_->Compress(input.data, input.size, output);
    } catch (const std::runtime_error& error) {
      throw Napi::Error::New(info.Env(), error.what());
    }
    return Napi::Buffer<uint8_t>::Copy(info.Env(), output.data(), output.size());
  }

  void Close(const Napi::CallbackInfo& /*info*/) { stream_.reset(); }

  std::optional<ZstdCompressor> stream_;
};

Napi::Value LoadError(const Napi::CallbackInfo& info) { return Napi::String::New(info.Env(), ZstdLoadError()); }

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("loadError", Napi::Function::New<LoadError>(env));
  exports.Set("Compressor", Compressor::Define(env));
  exports.Set("Decompressor", Decompressor::Define(env));
}

const Area kArea("zstd", Export);

}  // namespace
}  // namespace perf_node
