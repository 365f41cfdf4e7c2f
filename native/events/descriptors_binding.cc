#include "events/descriptors_binding.h"

#include <fcntl.h>
#include <sys/ioctl.h>

#include <cerrno>
#include <utility>

#include "events/descriptor_set.h"
#include "support/area.h"
#include "support/arguments.h"
#include "uprobe/removal.h"

namespace perf_node {
namespace {

constexpr napi_type_tag kDescriptorsTag = {0x6b1f0c5e8d2a4c71, 0x93e7a5d04f18b2c6};

// Closes descriptors on the thread pool.
class Closer : public Napi::AsyncWorker {
 public:
  Closer(const Napi::Function& on_closed, DescriptorSet set) : AsyncWorker(on_closed), set_(std::move(set)) {}

 private:
  void Execute() override { set_.CloseAll(); }

  DescriptorSet set_;
};

class Descriptors : public Napi::ObjectWrap<Descriptors> {
 public:
  explicit Descriptors(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    info.This().As<Napi::Object>().TypeTag(&kDescriptorsTag);
  }

  static void Export(Napi::Env env, Napi::Object exports) {
    exports.Set("Descriptors", DefineClass(env, "Descriptors",
                                           {
                                               InstanceMethod<&Descriptors::Open>("open"),
                                               InstanceMethod<&Descriptors::RemoveProbeOnClose>("removeProbeOnClose"),
                                               InstanceMethod<&Descriptors::Enable>("enable"),
                                               InstanceMethod<&Descriptors::Disable>("disable"),
                                               InstanceMethod<&Descriptors::SetFilter>("setFilter"),
                                               InstanceMethod<&Descriptors::Id>("id"),
                                               InstanceMethod<&Descriptors::Close>("close"),
                                               InstanceMethod<&Descriptors::CloseAll>("closeAll"),
                                               InstanceMethod<&Descriptors::CloseAllLater>("closeAllLater"),
                                           }));
  }

  [[nodiscard]] std::shared_ptr<const UniqueFd> Share(int fd) const {
    auto shared = set_.Share(fd);
    if (!shared) throw Napi::RangeError::New(Env(), "the descriptor is not open in this set");
    return shared;
  }

 private:
  template <typename Argument>
  Napi::Value Control(const Napi::CallbackInfo& info, unsigned long request, Argument argument) {
    return Napi::Number::New(info.Env(), ioctl(Share(AsInt(info[0]))->get(), request, argument) < 0 ? -errno : 0);
  }

  Napi::Value Open(const Napi::CallbackInfo& info) {
    const auto attr = AsView<uint8_t>(info[0], napi_uint8_array);
    std::vector<uint8_t> copy(attr.begin(), attr.end());
    const DescriptorSet::Place place{AsInt(info[1]), AsInt(info[2]), AsInt(info[3]),
                                     static_cast<unsigned>(AsInt(info[4]))};
    if (info[5].IsUndefined()) return Napi::Number::New(info.Env(), set_.Open(std::move(copy), place));
    return Napi::Number::New(info.Env(), set_.OpenUprobe(std::move(copy), place, AsInt(info[5])));
  }

  Napi::Value RemoveProbeOnClose(const Napi::CallbackInfo& info) {
    UniqueFd control(fcntl(AsInt(info[0]), F_DUPFD_CLOEXEC, STDERR_FILENO + 1));
    if (!control.valid()) return Napi::Number::New(info.Env(), -errno);
    set_.Keep(std::make_shared<ProbeRemoval>(std::move(control), AsString(info[1])));
    return Napi::Number::New(info.Env(), 0);
  }

  Napi::Value Enable(const Napi::CallbackInfo& info) { return Control(info, PERF_EVENT_IOC_ENABLE, 0); }

  Napi::Value Disable(const Napi::CallbackInfo& info) { return Control(info, PERF_EVENT_IOC_DISABLE, 0); }

  Napi::Value SetFilter(const Napi::CallbackInfo& info) {
    return Control(info, PERF_EVENT_IOC_SET_FILTER, AsString(info[1]).c_str());
  }

  Napi::Value Id(const Napi::CallbackInfo& info) {
    uint64_t id = 0;
    Control(info, PERF_EVENT_IOC_ID, &id);
    return Napi::BigInt::New(info.Env(), id);
  }

  void Close(const Napi::CallbackInfo& info) { set_.Close(AsInt(info[0])); }

  void CloseAll(const Napi::CallbackInfo& /*info*/) { set_.CloseAll(); }

  void CloseAllLater(const Napi::CallbackInfo& info) {
    // The worker deletes itself when it is done.
    (new Closer(info[0].As<Napi::Function>(), std::exchange(set_, {})))->Queue();
  }

  DescriptorSet set_;
};

const Area kArea("descriptors", Descriptors::Export);

}  // namespace

std::shared_ptr<const UniqueFd> ShareDescriptor(const Napi::Value& descriptors, int fd) {
  if (!descriptors.IsObject() || !descriptors.As<Napi::Object>().CheckTypeTag(&kDescriptorsTag)) {
    throw Napi::TypeError::New(descriptors.Env(), "expected Descriptors");
  }
  return Descriptors::Unwrap(descriptors.As<Napi::Object>())->Share(fd);
}

}  // namespace perf_node
