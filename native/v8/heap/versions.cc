#include "v8/heap/versions.h"

#include <algorithm>
#include <cstdlib>
#include <map>
#include <mutex>
#include <string>

namespace perf_node::v8 {
namespace {

struct Grants {
  std::mutex mutex;
  std::map<FileId, Grant> by_file;
};

// Never destroyed: other threads may ask while the process exits.
Grants& AllGrants() {
  static auto* const grants = new Grants();
  return *grants;
}

std::vector<Unpublished> ListedVersions() {
  // CONTRIBUTING.md says how to find these for a new version.
  std::vector<Unpublished> versions{
      {{11, 3}, 16, 24, 32, 40, 48, 56, 32, false, 3, PositionEncoding::kSigned},      // Node 20
      {{12, 4}, 8, 16, 32, 40, 48, 52, 24, false, 3, PositionEncoding::kSigned},       // Node 22
      {{13, 6}, 8, 16, 32, 40, 52, 56, 24, true, 3, PositionEncoding::kSigned},        // Node 24
      {{14, 6}, 8, 16, 32, 40, 52, 56, 24, true, 4, PositionEncoding::kShiftedByTwo},  // Node 26
  };
  // Lets the self-test be tried on a version whose right answers are known.
  const char* hidden = std::getenv("PERF_NODE_V8_UNLISTED");  // NOLINT(concurrency-mt-unsafe): read once
  const auto is_hidden = [hidden](const Unpublished& row) {
    return hidden != nullptr && std::to_string(row.version.first) + "." + std::to_string(row.version.second) == hidden;
  };
  versions.erase(std::remove_if(versions.begin(), versions.end(), is_hidden), versions.end());
  return versions;
}

}  // namespace

const std::vector<Unpublished>& KnownVersions() {
  static const auto* const versions = new std::vector<Unpublished>(ListedVersions());
  return *versions;
}

std::optional<Grant> GrantFor(FileId file, Version version) {
  for (const Unpublished& row : KnownVersions()) {
    if (row.version == version) return Grant{true, row, true, true};
  }
  const std::lock_guard lock(AllGrants().mutex);
  const auto found = AllGrants().by_file.find(file);
  return found == AllGrants().by_file.end() ? std::nullopt : std::optional(found->second);
}

void SetGrant(FileId file, const Grant& grant) {
  const std::lock_guard lock(AllGrants().mutex);
  AllGrants().by_file[file] = grant;
}

}  // namespace perf_node::v8
