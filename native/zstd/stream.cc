#include "zstd/stream.h"

#include <stdexcept>

#include "support/shared_library.h"

namespace perf_node {
namespace {

// The few declarations used here have been stable since libzstd 1.4.0, so building needs no header.
struct InBuffer {
  const void* data;
  size_t size;
  size_t position;
};

struct OutBuffer {
  void* data;
  size_t size;
  size_t position;
};

constexpr int kLevelParameter = 100;  // ZSTD_c_compressionLevel
constexpr int kFlush = 1;             // ZSTD_e_flush

// NOLINTBEGIN(clang-analyzer-core.CallAndMessage): Api() throws unless every function was bound
struct Zstd {
  Zstd() {
    library.Bind(is_error, "ZSTD_isError");
    library.Bind(error_name, "ZSTD_getErrorName");
    library.Bind(compress_bound, "ZSTD_compressBound");
    library.Bind(create_compressor, "ZSTD_createCCtx");
    library.Bind(free_compressor, "ZSTD_freeCCtx");
    library.Bind(set_parameter, "ZSTD_CCtx_setParameter");
    library.Bind(compress, "ZSTD_compressStream2");
    library.Bind(create_decompressor, "ZSTD_createDCtx");
    library.Bind(free_decompressor, "ZSTD_freeDCtx");
    library.Bind(decompress, "ZSTD_decompressStream");
  }

  SharedLibrary library{"libzstd.so.1"};
  unsigned (*is_error)(size_t) = nullptr;
  const char* (*error_name)(size_t) = nullptr;
  size_t (*compress_bound)(size_t) = nullptr;
  void* (*create_compressor)() = nullptr;
  size_t (*free_compressor)(void*) = nullptr;
  size_t (*set_parameter)(void*, int, int) = nullptr;
  size_t (*compress)(void*, OutBuffer*, InBuffer*, int) = nullptr;
  void* (*create_decompressor)() = nullptr;
  size_t (*free_decompressor)(void*) = nullptr;
  size_t (*decompress)(void*, OutBuffer*, InBuffer*) = nullptr;
};

const Zstd& Loaded() {
  // Never destroyed: a recorder's thread may still be compressing while the process exits.
  static const Zstd* const zstd = new Zstd();
  return *zstd;
}

const Zstd& Api() {
  if (!ZstdLoadError().empty()) throw std::runtime_error(ZstdLoadError());
  return Loaded();
}

size_t Checked(size_t result) {
  if (Api().is_error(result) != 0) throw std::runtime_error(Api().error_name(result));
  return result;
}

}  // namespace

const std::string& ZstdLoadError() { return Loaded().library.error(); }

ZstdCompressor::ZstdCompressor(int level) : context_(Api().create_compressor(), Api().free_compressor) {
  if (!context_) throw std::runtime_error("out of memory");
  Checked(Api().set_parameter(context_.get(), kLevelParameter, level));
}

void ZstdCompressor::Compress(const uint8_t* data, size_t size, std::vector<uint8_t>& out) {
  InBuffer input{data, size, 0};
  size_t unflushed = 0;
  do {
    const size_t used = out.size();
    out.resize(used + Api().compress_bound(size));
    OutBuffer output{out.data(), out.size(), used};
    unflushed = Api().compress(context_.get(), &output, &input, kFlush);
    out.resize(output.position);
  } while (Checked(unflushed) != 0);
}

ZstdDecompressor::ZstdDecompressor() : context_(Api().create_decompressor(), Api().free_decompressor) {
  if (!context_) throw std::runtime_error("out of memory");
}

// NOLINTNEXTLINE(readability-non-const-parameter): libzstd writes through `output`
ZstdDecompressor::Progress ZstdDecompressor::Decompress(const uint8_t* input, size_t input_size, uint8_t* output,
                                                        size_t output_size) {
  InBuffer in{input, input_size, 0};
  OutBuffer out{output, output_size, 0};
  // libzstd also returns at the end of each frame.
  do {
    Checked(Api().decompress(context_.get(), &out, &in));
  } while (in.position < in.size && out.position < out.size);
  return {in.position, out.position};
}
// NOLINTEND(clang-analyzer-core.CallAndMessage)

}  // namespace perf_node
