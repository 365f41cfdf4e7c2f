#include "dwarf/demangle.h"

#include <cxxabi.h>

#include <charconv>
#include <cstdlib>
#include <memory>
#include <string_view>

namespace perf_node {
namespace {

// The C++ runtime's demangler refuses longer names too, to bound its recursion.
constexpr size_t kLongestName = 1024;

std::string Demangle(const std::string& mangled) {
  const std::unique_ptr<char, decltype(&std::free)> text(
      abi::__cxa_demangle(mangled.c_str(), nullptr, nullptr, nullptr), &std::free);
  return text ? text.get() : "";
}

std::string WithoutQualifiers(std::string name) {
  for (const std::string_view qualifier : {" &&", " &", " restrict", " volatile", " const"}) {
    const size_t at = name.size() - qualifier.size();
    if (name.size() > qualifier.size() && name.compare(at, qualifier.size(), qualifier) == 0) name.resize(at);
  }
  return name;
}

// Most symbols start with nothing but a path of identifiers, such as "_ZN2v88internal4Heap8ScavengeE". Empty for
// others.
std::string PlainPath(std::string_view mangled) {
  if (mangled.substr(0, 3) != "_ZN") return "";
  mangled = mangled.substr(0, kLongestName);
  mangled.remove_prefix(mangled.substr(3, 1) == "K" ? 4 : 3);
  std::string path;
  while (!mangled.empty() && mangled.front() != 'E') {
    size_t size = 0;
    const char* digits_end = std::from_chars(mangled.data(), mangled.data() + mangled.size(), size).ptr;
    mangled.remove_prefix(digits_end - mangled.data());
    // An anonymous namespace is mangled as _GLOBAL_ and a suffix.
    if (size == 0 || size > mangled.size() || mangled.substr(0, 8) == "_GLOBAL_") return "";
    path.append(path.empty() ? "" : "::").append(mangled.substr(0, size));
    mangled.remove_prefix(size);
  }
  return mangled.empty() ? "" : path;
}

}  // namespace

std::string DemangleName(const std::string& mangled) {
  if (mangled.size() < 3 || mangled.compare(0, 2, "_Z") != 0) return "";
  // Thunks, vtables and guard variables describe a whole other symbol.
  if (mangled[2] == 'T' || mangled[2] == 'G') return Demangle(mangled.substr(0, mangled.find_first_of(".@")));

  if (std::string path = PlainPath(mangled); !path.empty()) return path;

  // In the Itanium ABI a function is its name followed by its types, and the name alone is a valid symbol. So the
  // shortest prefix that demangles is the name, unless template arguments (I) or an ABI tag (B) continue it.
  const bool nested = mangled[2] == 'N';
  for (size_t size = 3; size <= mangled.size() && size <= kLongestName; size++) {
    if (nested ? mangled[size - 1] != 'E' : mangled[size] == 'I' || mangled[size] == 'B') continue;
    std::string name = Demangle(mangled.substr(0, size));
    if (!name.empty()) return WithoutQualifiers(std::move(name));
  }
  return "";
}

std::string DemangleIfSurelyCpp(const std::string& symbol) {
  // "17h" starts the hash that ends a Rust symbol of the legacy kind, and "@" a suffix such as "@plt".
  if (symbol.find("17h") != std::string::npos || symbol.find('@') != std::string::npos) return symbol;
  const std::string name = DemangleName(symbol);
  // A name that starts with an underscore could pass for a mangled one.
  return name.empty() || name.front() == '_' ? symbol : name;
}

}  // namespace perf_node
