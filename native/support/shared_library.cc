#include "support/shared_library.h"

#include <unistd.h>

namespace perf_node {
namespace {

// The path of the library's copy in the tarball. See scripts/support/carried-libraries.ts.
std::string CarriedPath(const char* soname) {
  static const char in_addon = 0;
  Dl_info addon{};
  if (dladdr(&in_addon, &addon) == 0 || addon.dli_fname == nullptr) return {};
  const std::string file = addon.dli_fname;
  return file.substr(0, file.rfind('/') + 1) + "lib/perf-node-" + soname;
}

bool HasFunction(const char* soname, const char* name) {
  void* handle = dlopen(soname, RTLD_NOW | RTLD_LOCAL);
  if (handle == nullptr) return false;
  const bool found = dlsym(handle, name) != nullptr;
  // A suitable library stays open, because it is about to be used.
  if (!found) dlclose(handle);
  return found;
}

}  // namespace

LibraryCopy ChooseCopy(const char* soname, const char* newest_function, bool is_contested) {
  const std::string carried = CarriedPath(soname);
  if (access(carried.c_str(), R_OK) != 0) return {soname};
  if (!is_contested && (dlsym(RTLD_DEFAULT, newest_function) != nullptr || HasFunction(soname, newest_function))) {
    return {soname};
  }
  return {carried, true};
}

}  // namespace perf_node
