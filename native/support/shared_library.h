#pragma once

#include <dlfcn.h>

#include <string>

// A member of a SharedLibrary: a pointer with the name and type of a declared function.
// NOLINTNEXTLINE(bugprone-macro-parentheses): `name` is being declared
#define PERF_NODE_LIBRARY_FUNCTION(name) decltype(&::name) name = Find<decltype(::name)>(#name)

namespace perf_node {

// Which copy of a library to load.
struct LibraryCopy {
  std::string file;
  // It came with the package, and shares nothing with the copies in the program.
  bool is_carried = false;
};

// Chooses the system's copy if it has `newest_function`, and otherwise the package's, if there is one. `is_contested`
// also selects the package's: the program has loaded something that would conflict with the system's.
LibraryCopy ChooseCopy(const char* soname, const char* newest_function, bool is_contested = false);

// The base class for a table of functions from a shared library. The library is loaded at run time, so that the addon
// loads without it, and is never unloaded.
class SharedLibrary {
 public:
  explicit SharedLibrary(const char* soname) : SharedLibrary(LibraryCopy{soname}) {}
  explicit SharedLibrary(const LibraryCopy& copy)
      : handle_(dlopen(copy.file.c_str(), RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE)), is_carried_(copy.is_carried) {
    if (handle_ == nullptr) why_absent_ = LoaderError();
  }
  SharedLibrary(const SharedLibrary&) = delete;
  SharedLibrary& operator=(const SharedLibrary&) = delete;
  ~SharedLibrary() {
    if (handle_ != nullptr) dlclose(handle_);
  }

  // The named symbol, or null, in which case error() says why. A copy inside the program, such as Node's zstd, takes
  // priority: the loader binds the library's internal calls to that copy, and two versions must not share an object.
  template <typename Function>
  Function* Find(const char* name) {
    void* function = is_carried_ ? nullptr : dlsym(RTLD_DEFAULT, name);
    if (function == nullptr && handle_ != nullptr) function = dlsym(handle_, name);
    if (function == nullptr && error_.empty()) error_ = handle_ == nullptr ? why_absent_ : LoaderError();
    return reinterpret_cast<Function*>(function);
  }

  // Empty when every function was found.
  [[nodiscard]] const std::string& error() const { return error_; }

 private:
  static std::string LoaderError() {
    const char* message = dlerror();  // NOLINT(concurrency-mt-unsafe): the message is per thread in glibc and musl
    return message == nullptr ? "unknown loader error" : message;
  }

  void* handle_;
  bool is_carried_;
  std::string why_absent_;
  std::string error_;
};

// The one table of its type, made on first use by any thread. It is never destroyed, since a worker or a thread of ours
// may still be using it while the process exits.
template <typename Table>
const Table& Loaded() {
  static const Table* const table = new Table();
  return *table;
}

}  // namespace perf_node
