#include <napi.h>

#include <algorithm>
#include <optional>
#include <stdexcept>

#include "samples/sample_queue.h"
#include "support/area.h"
#include "support/arguments.h"

namespace perf_node {
namespace {

constexpr int kHalfBits = 32;

// A drained sample is four doubles' worth of bytes.
constexpr size_t kSampleDoubles = 4;
static_assert(sizeof(QueuedSample) == kSampleDoubles * sizeof(double));

double AsDouble(const Napi::Value& value) { return value.As<Napi::Number>().DoubleValue(); }

SampleShape ReadShape(const Napi::Object& shape) {
  const auto at = [&](const char* name) { return AsInt(shape.Get(name)); };
  return {at("event"),
          at("size"),
          at("ip"),
          at("tid"),
          at("time"),
          at("cpu"),
          at("period"),
          shape.Get("hasCallchain").ToBoolean(),
          AsDouble(shape.Get("defaultPeriod"))};
}

class Queue : public Napi::ObjectWrap<Queue> {
 public:
  explicit Queue(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    const auto list = info[0].As<Napi::Array>();
    std::vector<SampleShape> shapes;
    std::unordered_map<uint64_t, size_t> shape_of_id;
    for (uint32_t i = 0; i < list.Length(); i++) {
      const auto shape = list.Get(i).As<Napi::Object>();
      shapes.push_back(ReadShape(shape));
      for (const uint64_t id : AsView<uint64_t>(shape.Get("ids"), napi_biguint64_array)) shape_of_id[id] = i;
    }
    try {
      queue_.emplace(std::move(shapes), AsInt(info[1]), std::move(shape_of_id));
    } catch (const std::invalid_argument& error) {
      throw Napi::RangeError::New(info.Env(), error.what());
    }
  }

  static Napi::Function Define(Napi::Env env) {
    return DefineClass(env, "Queue",
                       {InstanceMethod<&Queue::Take>("take"), InstanceMethod<&Queue::Release>("release"),
                        InstanceMethod<&Queue::Touches>("touches"), InstanceMethod<&Queue::Drain>("drain"),
                        InstanceMethod<&Queue::Task>("task"), InstanceMethod<&Queue::Close>("close")});
  }

 private:
  SampleQueue& Open(Napi::Env env) {
    if (!queue_) throw Napi::Error::New(env, "the queue is closed");
    return *queue_;
  }

  // Fills in the state that JS keeps a copy of.
  static void Tell(const SampleQueue& queue, const Napi::Value& state, uint64_t newest = 0) {
    const std::initializer_list<uint64_t> values{newest >> kHalfBits, static_cast<uint32_t>(newest), queue.ready(),
                                                 queue.waiting_bytes(), queue.late()};
    const auto out = AsView<double>(state, napi_float64_array);
    if (out.size != values.size()) throw Napi::RangeError::New(state.Env(), "the state has the wrong length");
    std::transform(values.begin(), values.end(), out.data, [](uint64_t value) { return static_cast<double>(value); });
  }

  Napi::Value Take(const Napi::CallbackInfo& info) {
    SampleQueue& queue = Open(info.Env());
    const auto bytes = AsView<uint8_t>(info[0], napi_uint8_array);
    const size_t from = info[1].As<Napi::Number>().Uint32Value();
    const size_t to = info[2].As<Napi::Number>().Uint32Value();
    if (from > to || to > bytes.size) throw Napi::RangeError::New(info.Env(), "the range is outside the bytes");
    const auto taken = queue.Take(bytes.data + from, to - from, AsDouble(info[3]));
    Tell(queue, info[4], taken.newest);
    return Napi::Number::New(info.Env(), static_cast<double>(taken.bytes));
  }

  void Release(const Napi::CallbackInfo& info) {
    SampleQueue& queue = Open(info.Env());
    const uint64_t high = info[0].As<Napi::Number>().Uint32Value();
    queue.Release(high << kHalfBits | info[1].As<Napi::Number>().Uint32Value(), AsDouble(info[2]));
    Tell(queue, info[3]);
  }

  Napi::Value Touches(const Napi::CallbackInfo& info) {
    bool is_exact = false;
    const auto word = [&](size_t at) { return info[at].As<Napi::BigInt>().Uint64Value(&is_exact); };
    return Napi::Boolean::New(info.Env(), Open(info.Env()).Touches(word(0), word(1)));
  }

  Napi::Value Drain(const Napi::CallbackInfo& info) {
    SampleQueue& queue = Open(info.Env());
    const auto out = AsView<double>(info[0], napi_float64_array);
    const size_t count = queue.Drain(reinterpret_cast<QueuedSample*>(out.data), out.size / kSampleDoubles);
    Tell(queue, info[1]);
    return Napi::Number::New(info.Env(), static_cast<double>(count));
  }

  Napi::Value Task(const Napi::CallbackInfo& info) {
    const auto& tasks = Open(info.Env()).tasks();
    const auto id = static_cast<size_t>(AsInt(info[0]));
    if (id >= tasks.size()) throw Napi::RangeError::New(info.Env(), "no such task");
    const auto [event, pid, tid, cpu, mode] = tasks[id];
    const auto task = Napi::Object::New(info.Env());
    task.Set("event", event);
    task.Set("pid", pid);
    task.Set("tid", tid);
    task.Set("cpu", cpu);
    task.Set("mode", mode);
    return task;
  }

  void Close(const Napi::CallbackInfo& /*info*/) { queue_.reset(); }

  std::optional<SampleQueue> queue_;
};

void Export(Napi::Env env, Napi::Object exports) { exports.Set("Queue", Queue::Define(env)); }

const Area kArea("samples", Export);

}  // namespace
}  // namespace perf_node
