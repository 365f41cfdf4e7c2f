#pragma once

#include <string>

namespace perf_node {

// The qualified name of a C++ symbol without its return type, parameters or clone suffix, as perf shows it.
// Empty when `mangled` is not such a symbol.
std::string DemangleName(const std::string& mangled);

// The same, but any symbol that src/symbols/demangle.ts might read differently comes back as it is.
std::string DemangleIfSurelyCpp(const std::string& symbol);

}  // namespace perf_node
