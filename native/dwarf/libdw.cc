#include "dwarf/libdw.h"

namespace perf_node {

#if PERF_NODE_HAS_LIBDW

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
