#include <dirent.h>
#include <fcntl.h>
#include <napi.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <cstdlib>
#include <memory>
#include <string>

#include "support/area.h"
#include "support/arguments.h"

namespace perf_node {
namespace {

// Done natively to skip the descriptor that reads the folder, which Node's readdir would list but not identify.
Napi::Value ListOpenFiles(const Napi::CallbackInfo& info) {
  const bool is_own = info[0].IsUndefined();
  const std::string path = "/proc/" + (is_own ? "self" : std::to_string(AsInt(info[0]))) + "/fd";
  const std::unique_ptr<DIR, int (*)(DIR*)> folder(opendir(path.c_str()), closedir);
  auto files = Napi::Array::New(info.Env());
  if (!folder) return files;
  const int listing = dirfd(folder.get());
  std::array<char, PATH_MAX> target{};
  // NOLINTNEXTLINE(concurrency-mt-unsafe): no other thread has this stream
  while (const dirent* entry = readdir(folder.get())) {
    const auto fd = static_cast<int>(std::strtol(entry->d_name, nullptr, 10));
    // This fails for "." and "..", and for descriptors that have been closed since.
    const ssize_t size = readlinkat(listing, entry->d_name, target.data(), target.size());
    if (size < 0 || (is_own && fd == listing)) continue;
    auto file = Napi::Object::New(info.Env());
    file.Set("fd", fd);
    file.Set("link", Napi::String::New(info.Env(), target.data(), size));
    files.Set(files.Length(), file);
  }
  return files;
}

Napi::Value ClosesOnExec(const Napi::CallbackInfo& info) {
  const int flags = fcntl(AsInt(info[0]), F_GETFD);
  return Napi::Boolean::New(info.Env(), flags < 0 || (flags & FD_CLOEXEC) != 0);
}

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("list", Napi::Function::New<ListOpenFiles>(env));
  exports.Set("closesOnExec", Napi::Function::New<ClosesOnExec>(env));
}

const Area kArea("openFiles", Export);

}  // namespace
}  // namespace perf_node
