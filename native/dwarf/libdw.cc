#include "dwarf/libdw.h"

namespace perf_node {

#if PERF_NODE_HAS_LIBDW

const LibraryCopy& LibdwCopy() {
  static const LibraryCopy* const copy = [] {
    // libdw works only with the libelf of its own release, and the loader would give it any libelf that is already
    // loaded.
    void* libelf = dlopen("libelf.so.1", RTLD_LAZY | RTLD_NOLOAD);
    const bool is_contested = libelf != nullptr || dlsym(RTLD_DEFAULT, "elf_version") != nullptr;
    if (libelf != nullptr) dlclose(libelf);
    // That function came with 0.188, the release that the package carries.
    return new LibraryCopy(ChooseCopy("libdw.so.1", "dwfl_frame_reg", is_contested));
  }();
  return *copy;
}

const Libdw& Dw() {
  // Never destroyed: a worker may still be freeing its objects while the process exits.
  static const Libdw* const table = [] {
    const auto* loaded = new Libdw();
    if (loaded->error().empty()) loaded->elf_version(EV_CURRENT);
    return loaded;
  }();
  return *table;
}

const std::string& LibdwError() { return Dw().error(); }

#else

const std::string& LibdwError() {
  static const std::string error = "the addon was built without the headers of libdw";
  return error;
}

#endif

}  // namespace perf_node
