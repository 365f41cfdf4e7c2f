#include <algorithm>
#include <memory>
#include <system_error>
#include <vector>

#include "events/descriptors_binding.h"
#include "intervals/sampler.h"
#include "support/area.h"
#include "support/arguments.h"

namespace perf_node {
namespace {

Sampler::Channel ReadChannel(const Napi::Value& descriptors, const Napi::Object& given, size_t word_count) {
  Sampler::Channel channel{
      {}, AsString(given.Get("kind")) == "group", given.Get("at").As<Napi::Number>().Uint32Value()};
  const auto fds = given.Get("fds").As<Napi::Array>();
  for (uint32_t i = 0; i < fds.Length(); i++)
    channel.members.push_back(ShareDescriptor(descriptors, AsInt(fds.Get(i))));
  const size_t end = channel.at + CounterReader::kHeaderWords + (channel.is_group ? channel.members.size() : 0);
  if (channel.members.empty() || end > word_count)
    throw Napi::RangeError::New(given.Env(), "a channel is empty or lies outside the words");
  return channel;
}

// src/native/sampler.ts describes the arguments.
class SamplerHandle : public Napi::ObjectWrap<SamplerHandle> {
 public:
  explicit SamplerHandle(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    const auto channels = info[1].As<Napi::Array>();
    const auto plan = info[2].As<Napi::Object>();
    const auto number = [&](const char* name) { return plan.Get(name).As<Napi::Number>().Int64Value(); };
    const size_t word_count = plan.Get("wordCount").As<Napi::Number>().Uint32Value();
    bool is_exact = false;
    const Sampler::Schedule schedule{plan.Get("startNs").As<Napi::BigInt>().Int64Value(&is_exact), number("intervalNs"),
                                     static_cast<size_t>(number("mostWaiting"))};
    if (!is_exact || schedule.start_ns < 0 || schedule.interval_ns <= 0)
      throw Napi::RangeError::New(info.Env(), "not a schedule");

    std::vector<Sampler::Channel> counters;
    for (uint32_t i = 0; i < channels.Length(); i++)
      counters.push_back(ReadChannel(info[0], channels.Get(i).As<Napi::Object>(), word_count));
    try {
      sampler_ = std::make_unique<Sampler>(counters, word_count, schedule);
    } catch (const std::system_error& error) {
      throw Napi::Error::New(info.Env(), error.what());
    }
  }

  static Napi::Function Define(Napi::Env env) {
    return DefineClass(env, "Sampler",
                       {InstanceMethod<&SamplerHandle::Take>("take"), InstanceMethod<&SamplerHandle::Stop>("stop")});
  }

 private:
  Napi::Value Take(const Napi::CallbackInfo& info) {
    const auto words = AsView<uint64_t>(info[0], napi_biguint64_array);
    const auto reading = sampler_->Take();
    if (!reading) return info.Env().Undefined();
    if (reading->words.size() != words.size) throw Napi::RangeError::New(info.Env(), "another number of words");
    std::copy(reading->words.begin(), reading->words.end(), words.begin());
    return Napi::Number::New(info.Env(), static_cast<double>(reading->since_start_ns));
  }

  void Stop(const Napi::CallbackInfo& /*info*/) { sampler_->Stop(); }

  std::unique_ptr<Sampler> sampler_;
};

void Export(Napi::Env env, Napi::Object exports) { exports.Set("Sampler", SamplerHandle::Define(env)); }

const Area kArea("sampler", Export);

}  // namespace
}  // namespace perf_node
