#pragma once

#include <dlfcn.h>

#include <string>

namespace perf_node {

// A system library loaded at run time, so that the addon loads without it. It stays loaded for good.
class SharedLibrary {
 public:
  explicit SharedLibrary(const char* soname) : handle_(dlopen(soname, RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE)) {
    if (handle_ == nullptr) NoteFailure();
  }
  SharedLibrary(const SharedLibrary&) = delete;
  SharedLibrary& operator=(const SharedLibrary&) = delete;
  ~SharedLibrary() {
    if (handle_ != nullptr) dlclose(handle_);
  }

  // Sets `function` to the named symbol, or to null, in which case error() says why.
  template <typename Function>
  void Bind(Function*& function, const char* name) {
    function = handle_ == nullptr ? nullptr : reinterpret_cast<Function*>(dlsym(handle_, name));
    if (function == nullptr && error_.empty()) NoteFailure();
  }

  // Empty when the library loaded and every Bind succeeded.
  [[nodiscard]] const std::string& error() const { return error_; }

 private:
  void NoteFailure() {
    const char* message = dlerror();  // NOLINT(concurrency-mt-unsafe): the message is per thread in glibc and musl
    error_ = message == nullptr ? "unknown loader error" : message;
  }

  void* handle_;
  std::string error_;
};

}  // namespace perf_node
