#include <fcntl.h>
#include <napi.h>
#include <unistd.h>

#include <cerrno>
#include <map>
#include <mutex>
#include <system_error>

#include "events/descriptors_binding.h"
#include "ring/drain.h"
#include "ring/transformer_binding.h"
#include "support/area.h"
#include "support/arguments.h"

namespace perf_node {
namespace {

Napi::Object Describe(Napi::Env env, const Drain::Notice& notice) {
  const Napi::Object totals = Napi::Object::New(env);
  totals.Set("bytes", static_cast<double>(notice.totals.bytes));
  totals.Set("bytesBeforeCompression", static_cast<double>(notice.totals.bytes_before_compression));
  totals.Set("samples", static_cast<double>(notice.totals.samples));
  totals.Set("lostRecords", static_cast<double>(notice.totals.lost_records));
  totals.Set("lostSamples", static_cast<double>(notice.totals.lost_samples));
  totals.Set("throttles", static_cast<double>(notice.totals.throttles));
  totals.Set("firstSampleTime", Napi::BigInt::New(env, notice.totals.first_sample_time));
  totals.Set("lastSampleTime", Napi::BigInt::New(env, notice.totals.last_sample_time));
  totals.Set("expiredLosses", static_cast<double>(notice.totals.expired_losses));
  totals.Set("ringWasFull", notice.totals.ring_was_full);
  const Napi::Object described = Napi::Object::New(env);
  described.Set("kind", notice.kind);
  described.Set("totals", totals);
  described.Set("errno", notice.error_number);
  described.Set("message", notice.message);
  return described;
}

// Carries notices to the JS thread for as long as that thread exists. The drain thread may outlive a worker.
class Channel {
 public:
  static std::shared_ptr<Channel> Open(const Napi::Function& listener) {
    auto channel = std::make_shared<Channel>();
    channel->function_ = Napi::ThreadSafeFunction::New(listener.Env(), listener, "perf-node ring", 0, 1,
                                                       [channel](Napi::Env /*env*/) { channel->Forget(); });
    channel->function_->Unref(listener.Env());
    return channel;
  }

  void Send(Drain::Notice notice) {
    const std::lock_guard lock(mutex_);
    if (!function_) return;
    const bool last = std::string_view(notice.kind) == "closed";
    const napi_status status =
        function_->NonBlockingCall([notice = std::move(notice)](Napi::Env env, Napi::Function listener) {
          listener.Call({Describe(env, notice)});
        });
    if (status == napi_ok && last) function_->Release();
    if (status != napi_ok || last) function_.reset();
  }

  void KeepAlive(Napi::Env env, bool on) {
    const std::lock_guard lock(mutex_);
    if (function_) on ? function_->Ref(env) : function_->Unref(env);
  }

 private:
  void Forget() {
    const std::lock_guard lock(mutex_);
    function_.reset();
  }

  std::mutex mutex_;
  std::optional<Napi::ThreadSafeFunction> function_;
};

Bytes AsBytes(const Napi::Value& value) {
  const auto view = AsView<uint8_t>(value, napi_uint8_array);
  return {view.begin(), view.end()};
}

Bytes AsRecords(const Napi::Value& value) {
  Bytes bytes = AsBytes(value);
  if (ForEachRecord(bytes.data(), bytes.size(), [](const RecordView& /*record*/) {}) != bytes.size()) {
    throw Napi::RangeError::New(value.Env(), "expected whole records");
  }
  return bytes;
}

uint64_t AsSize(const Napi::Value& value) {
  const int64_t size = value.As<Napi::Number>().Int64Value();
  if (size < 0) throw Napi::RangeError::New(value.Env(), "expected a size");
  return size;
}

std::optional<Checkpoint> AsCheckpoint(const Napi::Value& value) {
  if (value.IsUndefined()) return std::nullopt;
  const auto fields = value.As<Napi::Object>();
  return Checkpoint{AsSize(fields.Get("start")), AsBytes(fields.Get("trailer")), AsSize(fields.Get("lengthAt")),
                    AsBytes(fields.Get("seal"))};
}

Napi::Error SystemError(Napi::Env env, const std::system_error& cause) {
  auto error = Napi::Error::New(env, cause.what());
  error.Set("errno", Napi::Number::New(env, -cause.code().value()));
  return error;
}

class DrainHandle : public Napi::ObjectWrap<DrainHandle> {
 public:
  explicit DrainHandle(const Napi::CallbackInfo& info)
      : ObjectWrap(info), channel_(Channel::Open(info[0].As<Napi::Function>())) {
    try {
      drain_ = Drain::Launch([channel = channel_](Drain::Notice notice) { channel->Send(std::move(notice)); });
    } catch (const std::system_error& error) {
      channel_->Send({"closed"});
      throw SystemError(info.Env(), error);
    }
  }
  DrainHandle(const DrainHandle&) = delete;
  DrainHandle& operator=(const DrainHandle&) = delete;
  ~DrainHandle() override { Post(Drain::Close{}); }

  static void Export(Napi::Env env, Napi::Object exports) {
    exports.Set("pageSize", static_cast<double>(sysconf(_SC_PAGESIZE)));
    exports.Set("readClock", Napi::Function::New<ReadClock>(env));
    exports.Set("Drain", DefineClass(env, "Drain",
                                     {
                                         InstanceMethod<&DrainHandle::Map>("map"),
                                         InstanceMethod<&DrainHandle::Redirect>("redirect"),
                                         InstanceMethod<&DrainHandle::UnmapAll>("unmapAll"),
                                         InstanceMethod<&DrainHandle::Start>("start"),
                                         InstanceMethod<&DrainHandle::Attach>("attach"),
                                         InstanceMethod<&DrainHandle::Append>("append"),
                                         InstanceMethod<&DrainHandle::Simple<Drain::Mark>>("mark"),
                                         InstanceMethod<&DrainHandle::Simple<Drain::Flush>>("flush"),
                                         InstanceMethod<&DrainHandle::Simple<Drain::Detach>>("detach"),
                                         InstanceMethod<&DrainHandle::TakeMappings>("takeMappings"),
                                         InstanceMethod<&DrainHandle::KeepAlive>("keepAlive"),
                                         InstanceMethod<&DrainHandle::Close>("close"),
                                     }));
  }

 private:
  static constexpr int kDrainThread = -1;

  static Napi::Value ReadClock(const Napi::CallbackInfo& info) {
    const auto nanoseconds = [&info](const timespec& time) {
      return Napi::BigInt::New(info.Env(), int64_t{time.tv_sec} * 1'000'000'000 + time.tv_nsec);
    };
    timespec now{};
    timespec resolution{};
    if (clock_gettime(AsInt(info[0]), &now) < 0 || clock_getres(AsInt(info[0]), &resolution) < 0) {
      return info.Env().Undefined();
    }
    const Napi::Object clock = Napi::Object::New(info.Env());
    clock.Set("nowNs", nanoseconds(now));
    clock.Set("resolutionNs", nanoseconds(resolution));
    return clock;
  }

  void Post(Drain::Order order) {
    if (drain_) drain_->Post(std::move(order));
  }

  template <typename Order>
  void Simple(const Napi::CallbackInfo& /*info*/) {
    Post(Order{});
  }

  Napi::Value Map(const Napi::CallbackInfo& info) {
    return Napi::Number::New(info.Env(),
                             rings_[AsInt(info[3])].Map(ShareDescriptor(info[0], AsInt(info[1])), AsSize(info[2])));
  }

  Napi::Value Redirect(const Napi::CallbackInfo& info) {
    return Napi::Number::New(info.Env(), rings_[AsInt(info[3])].Redirect(ShareDescriptor(info[0], AsInt(info[1])),
                                                                         ShareDescriptor(info[0], AsInt(info[2]))));
  }

  void UnmapAll(const Napi::CallbackInfo& /*info*/) { rings_.clear(); }

  void Start(const Napi::CallbackInfo& info) {
    const auto settings = info[0].As<Napi::Object>();
    const Napi::Value given = settings.Get("transformer");
    auto transformer = given.IsUndefined() ? nullptr : UnwrapTransformer(given);
    Backlog backlog(AsSize(settings.Get("backlogBytes")), settings.Get("keepNewest").ToBoolean());
    const auto affinities = settings.Get("threadCpus").As<Napi::Array>();
    std::vector<RingThread::Plan> threads;
    for (auto& [thread, rings] : rings_) {
      if (thread == kDrainThread) continue;
      const auto cpus = AsView<uint16_t>(affinities.Get(thread), napi_uint16_array);
      threads.push_back({std::move(rings), {cpus.begin(), cpus.end()}});
    }
    Post(Drain::Start{std::move(rings_[kDrainThread]), std::move(threads), std::move(backlog), std::move(transformer),
                      settings.Get("raisesPriority").ToBoolean()});
    rings_.clear();
  }

  void Attach(const Napi::CallbackInfo& info) {
    const auto output = info[0].As<Napi::Object>();
    UniqueFd fd(fcntl(AsInt(output.Get("fd")), F_DUPFD_CLOEXEC, STDERR_FILENO + 1));
    if (!fd.valid()) throw SystemError(info.Env(), std::system_error(errno, std::generic_category()));
    const OutputSettings settings{AsSize(output.Get("timeOffset")), AsInt(output.Get("compression")),
                                  AsSize(output.Get("limitBytes")), output.Get("stopAtLimit").ToBoolean(),
                                  output.Get("marksOnRequest").ToBoolean()};
    Post(Drain::Attach{Sink(std::move(fd), AsCheckpoint(output.Get("checkpoint")), AsSize(output.Get("spoolBytes"))),
                       settings, AsBytes(output.Get("prologue"))});
  }

  void Append(const Napi::CallbackInfo& info) { Post(Drain::Append{AsRecords(info[0])}); }

  Napi::Value TakeMappings(const Napi::CallbackInfo& info) {
    const Bytes records = drain_ ? drain_->TakeMappings() : Bytes();
    return Napi::Buffer<uint8_t>::Copy(info.Env(), records.data(), records.size());
  }

  void KeepAlive(const Napi::CallbackInfo& info) { channel_->KeepAlive(info.Env(), info[0].ToBoolean()); }

  void Close(const Napi::CallbackInfo& /*info*/) {
    rings_.clear();
    Post(Drain::Close{});
    drain_.reset();
  }

  std::shared_ptr<Channel> channel_;
  std::shared_ptr<Drain> drain_;
  // By the thread that is to empty them.
  std::map<int, RingSet> rings_;
};

const Area kArea("ring", DrainHandle::Export);

}  // namespace
}  // namespace perf_node
