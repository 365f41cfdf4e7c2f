// The calls on files that Node lacks. The descriptors belong to the JS caller.
#include <fcntl.h>
#include <napi.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>

#include "support/area.h"
#include "support/arguments.h"

namespace perf_node {
namespace {

Napi::Value TryLock(const Napi::CallbackInfo& info) {
  const int result = flock(AsInt(info[0]), LOCK_EX | LOCK_NB) == 0 ? 0 : -errno;
  return Napi::Number::New(info.Env(), result);
}

Napi::Value TryRecordLock(const Napi::CallbackInfo& info) {
  struct flock whole_file {};
  whole_file.l_type = F_WRLCK;
  const int result = fcntl(AsInt(info[0]), F_OFD_SETLK, &whole_file) == 0 ? 0 : -errno;
  return Napi::Number::New(info.Env(), result);
}

Napi::Value MakeFifo(const Napi::CallbackInfo& info) {
  const int result = mkfifo(AsString(info[0]).c_str(), S_IRUSR | S_IWUSR) == 0 ? 0 : -errno;
  return Napi::Number::New(info.Env(), result);
}

Napi::Value Pipe(const Napi::CallbackInfo& info) {
  const int size = info[0].IsUndefined() ? 0 : AsInt(info[0]);
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return Napi::Number::New(info.Env(), -errno);
  if (size > 0) fcntl(ends[0], F_SETPIPE_SZ, size);
  auto result = Napi::Object::New(info.Env());
  result.Set("reader", ends[0]);
  result.Set("writer", ends[1]);
  return result;
}

void SyncAll(const Napi::CallbackInfo& /*info*/) { sync(); }

void Init(Napi::Env env, Napi::Object exports) {
  exports.Set("tryLock", Napi::Function::New(env, TryLock));
  exports.Set("tryRecordLock", Napi::Function::New(env, TryRecordLock));
  exports.Set("makeFifo", Napi::Function::New(env, MakeFifo));
  exports.Set("pipe", Napi::Function::New(env, Pipe));
  exports.Set("syncAll", Napi::Function::New(env, SyncAll));
}

const Area kArea("files", Init);

}  // namespace
}  // namespace perf_node
