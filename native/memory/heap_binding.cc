#include <malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>

#include "support/area.h"

namespace perf_node {
namespace {

// Makes malloc serve all threads from one region of transparent huge pages, except for the largest blocks. Untouched
// pages cost nothing. Without support from the C library or the kernel, this has no effect.
void PreferHugePages(const Napi::CallbackInfo& /*info*/) {
#ifdef __GLIBC__
  constexpr int kStretch = 256 << 20;
  constexpr int kLargestBlock = 24 << 20;
  constexpr int kUsualPad = 128 << 10;
  // NOLINTBEGIN(concurrency-mt-unsafe): mallopt takes the arena's lock
  mallopt(M_ARENA_MAX, 1);
  mallopt(M_MMAP_THRESHOLD, kLargestBlock);
  mallopt(M_TRIM_THRESHOLD, 2 * kStretch);
  // Grow the heap now: allocating a block that does not fit extends it by M_TOP_PAD as well.
  char* const before = static_cast<char*>(sbrk(0));
  mallopt(M_TOP_PAD, kStretch);
  void* volatile block = std::malloc(kLargestBlock / 2);
  mallopt(M_TOP_PAD, kUsualPad);
  // NOLINTEND(concurrency-mt-unsafe)
  char* const start = before - reinterpret_cast<uintptr_t>(before) % getpagesize();
  char* const end = static_cast<char*>(sbrk(0));
  if (end > before) madvise(start, end - start, MADV_HUGEPAGE);
  std::free(block);
#endif
}

// By default glibc raises the mmap threshold to the largest block freed, and each thread's arena keeps its peak.
void PreferSmallHeap(const Napi::CallbackInfo& /*info*/) {
#ifdef __GLIBC__
  constexpr int kSmallestMappedBlock = 256 << 10;
  // NOLINTBEGIN(concurrency-mt-unsafe): mallopt takes the arena's lock
  mallopt(M_ARENA_MAX, 1);
  mallopt(M_MMAP_THRESHOLD, kSmallestMappedBlock);
  // NOLINTEND(concurrency-mt-unsafe)
#endif
}

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("preferHugePages", Napi::Function::New<PreferHugePages>(env));
  exports.Set("preferSmallHeap", Napi::Function::New<PreferSmallHeap>(env));
}

const Area kArea("heap", Export);

}  // namespace
}  // namespace perf_node
