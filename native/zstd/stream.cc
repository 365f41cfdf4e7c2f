#include "zstd/stream.h"

#include <stdexcept>

#include "support/shared_library.h"

// The few declarations used here have been stable since libzstd 1.4.0, so building needs no header.
struct ZstdInBuffer {
  const void* data;
  size_t size;
  size_t position;
};

struct ZstdOutBuffer {
  void* data;
  size_t size;
  size_t position;
};

// NOLINTBEGIN(readability-identifier-naming): libzstd's names
unsigned ZSTD_isError(size_t);
const char* ZSTD_getErrorName(size_t);
size_t ZSTD_compressBound(size_t);
void* ZSTD_createCCtx();
size_t ZSTD_freeCCtx(void*);
size_t ZSTD_CCtx_setParameter(void*, int, int);
size_t ZSTD_compressStream2(void*, ZstdOutBuffer*, ZstdInBuffer*, int);
void* ZSTD_createDCtx();
size_t ZSTD_freeDCtx(void*);
size_t ZSTD_decompressStream(void*, ZstdOutBuffer*, ZstdInBuffer*);
// NOLINTEND(readability-identifier-naming)

namespace perf_node {
namespace {

constexpr int kLevelParameter = 100;  // ZSTD_c_compressionLevel
constexpr int kFlush = 1;             // ZSTD_e_flush

// NOLINTBEGIN(clang-analyzer-core.CallAndMessage): Api() throws unless every function was bound
struct Zstd : SharedLibrary {
  Zstd() : SharedLibrary(ChooseCopy("libzstd.so.1", "ZSTD_compressStream2")) {}

  PERF_NODE_LIBRARY_FUNCTION(ZSTD_isError);
  PERF_NODE_LIBRARY_FUNCTION(ZSTD_getErrorName);
  PERF_NODE_LIBRARY_FUNCTION(ZSTD_compressBound);
  PERF_NODE_LIBRARY_FUNCTION(ZSTD_createCCtx);
  PERF_NODE_LIBRARY_FUNCTION(ZSTD_freeCCtx);
  PERF_NODE_LIBRARY_FUNCTION(ZSTD_CCtx_setParameter);
  PERF_NODE_LIBRARY_FUNCTION(ZSTD_compressStream2);
  PERF_NODE_LIBRARY_FUNCTION(ZSTD_createDCtx);
  PERF_NODE_LIBRARY_FUNCTION(ZSTD_freeDCtx);
  PERF_NODE_LIBRARY_FUNCTION(ZSTD_decompressStream);
};

const Zstd& Api() {
  if (!ZstdLoadError().empty()) throw std::runtime_error(ZstdLoadError());
  return Loaded<Zstd>();
}

size_t Checked(size_t result) {
  if (Api().ZSTD_isError(result) != 0) throw std::runtime_error(Api().ZSTD_getErrorName(result));
  return result;
}

}  // namespace

const std::string& ZstdLoadError() { return Loaded<Zstd>().error(); }

ZstdCompressor::ZstdCompressor(int level) : context_(Api().ZSTD_createCCtx(), Api().ZSTD_freeCCtx) {
  if (!context_) throw std::runtime_error("out of memory");
  Checked(Api().ZSTD_CCtx_setParameter(context_.get(), kLevelParameter, level));
}

void ZstdCompressor::Compress(const uint8_t* data, size_t size, std::vector<uint8_t>& out) {
  ZstdInBuffer input{data, size, 0};
  size_t unflushed = 0;
  do {
    const size_t used = out.size();
    out.resize(used + Api().ZSTD_compressBound(size));
    ZstdOutBuffer output{out.data(), out.size(), used};
    unflushed = Api().ZSTD_compressStream2(context_.get(), &output, &input, kFlush);
    out.resize(output.position);
  } while (Checked(unflushed) != 0);
}

ZstdDecompressor::ZstdDecompressor() : context_(Api().ZSTD_createDCtx(), Api().ZSTD_freeDCtx) {
  if (!context_) throw std::runtime_error("out of memory");
}

// NOLINTNEXTLINE(readability-non-const-parameter): libzstd writes through `output`
ZstdDecompressor::Progress ZstdDecompressor::Decompress(const uint8_t* input, size_t input_size, uint8_t* output,
                                                        size_t output_size) {
  ZstdInBuffer in{input, input_size, 0};
  ZstdOutBuffer out{output, output_size, 0};
  // libzstd also returns at the end of each frame.
  do {
    Checked(Api().ZSTD_decompressStream(context_.get(), &out, &in));
  } while (in.position < in.size && out.position < out.size);
  return {in.position, out.position};
}
// NOLINTEND(clang-analyzer-core.CallAndMessage)

}  // namespace perf_node
