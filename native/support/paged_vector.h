#pragma once

#include <sys/mman.h>

#include <memory>
#include <new>
#include <vector>

namespace perf_node {

// Takes large blocks straight from the kernel, and gives them back when they are freed. malloc would keep them in the
// arena of the thread that used them, so a table that is built once would cost a service its scratch space for good.
template <typename T>
struct PageAllocator {
  using value_type = T;

  PageAllocator() = default;
  template <typename Other>
  explicit PageAllocator(const PageAllocator<Other>& /*other*/) {}

  // NOLINTBEGIN(readability-identifier-naming): the standard's names
  T* allocate(size_t count) {
    if (IsSmall(count)) return std::allocator<T>().allocate(count);
    void* pages = mmap(nullptr, count * sizeof(T), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED) throw std::bad_alloc();
    return static_cast<T*>(pages);
  }

  void deallocate(T* block, size_t count) {
    if (IsSmall(count)) return std::allocator<T>().deallocate(block, count);
    munmap(block, count * sizeof(T));
  }
  // NOLINTEND(readability-identifier-naming)

  bool operator==(const PageAllocator& /*other*/) const { return true; }
  bool operator!=(const PageAllocator& /*other*/) const { return false; }

 private:
  static bool IsSmall(size_t count) { return count * sizeof(T) < size_t{1} << 16; }
};

// Capacity that is reserved and never used costs no memory.
template <typename T>
using PagedVector = std::vector<T, PageAllocator<T>>;

}  // namespace perf_node
