#include <sys/resource.h>

#include <cmath>
#include <memory>
#include <vector>

#include "events/counter_reader.h"
#include "events/descriptors_binding.h"
#include "events/plain_values.h"
#include "support/area.h"
#include "support/arguments.h"

namespace perf_node {
namespace {

// What the functions of one JS reader share. It lives until the last of them is collected.
struct ReaderState {
  CounterReader reader;
  PlainValues plain;
  View<uint64_t> words{};
  std::vector<Napi::ObjectReference> arrays;
};

// These callbacks take no argument and skip node-addon-api's wrappers: a read should cost little more than its
// system call.
template <void (*Action)(ReaderState&)>
napi_value Call(napi_env env, napi_callback_info info) {
  void* state = nullptr;
  if (napi_get_cb_info(env, info, nullptr, nullptr, nullptr, &state) == napi_ok) {
    Action(*static_cast<ReaderState*>(state));
  }
  return nullptr;
}

void Read(ReaderState& state) { state.reader.Read(true); }

void ReadValues(ReaderState& state) {
  state.reader.Read(false);
  state.plain.Store();
}

void Close(ReaderState& state) { state = {}; }

void SetPlainValues(ReaderState& state, const Napi::CallbackInfo& info) {
  const auto list = info[0].As<Napi::Array>();
  const auto base = AsView<uint64_t>(info[1], napi_biguint64_array);
  const auto results = AsView<double>(info[2], napi_float64_array);
  if (base.size != state.words.size || results.size != list.Length())
    throw Napi::RangeError::New(info.Env(), "an array has the wrong length");
  PlainValues plain(state.words.data, base.data);
  for (uint32_t i = 0; i < results.size; i++) {
    results.data[i] = NAN;
    if (list.Get(i).IsUndefined()) continue;
    const auto number = [&](const char* name) { return list.Get(i).As<Napi::Object>().Get(name).As<Napi::Number>(); };
    const size_t value_at = number("valueAt").Uint32Value();
    const size_t times_at = number("timesAt").Uint32Value();
    if (value_at >= base.size || times_at + CounterReader::kHeaderWords > base.size)
      throw Napi::RangeError::New(info.Env(), "too few words");
    plain.Add(value_at, times_at, number("scale").DoubleValue(), results.data + i);
  }
  for (const size_t kept : {1, 2}) state.arrays.push_back(Napi::Persistent(info[kept].As<Napi::Object>()));
  state.plain = std::move(plain);
}

void Offer(Napi::Object target, const char* name, napi_callback callback, const std::shared_ptr<ReaderState>& state) {
  const Napi::Env env = target.Env();
  napi_value created = nullptr;
  if (napi_create_function(env, name, NAPI_AUTO_LENGTH, callback, state.get(), &created) != napi_ok) {
    throw Napi::Error::New(env);
  }
  const Napi::Function function(env, created);
  function.AddFinalizer([state](Napi::Env, ReaderState*) {}, state.get());
  target.Set(name, function);
}

Napi::Value CreateReader(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const auto words = AsView<uint64_t>(info[1], napi_biguint64_array);
  const auto channels = info[2].As<Napi::Array>();
  const auto state = std::make_shared<ReaderState>();
  state->words = words;
  state->arrays.push_back(Napi::Persistent(info[1].As<Napi::Object>()));

  for (uint32_t i = 0; i < channels.Length(); i++) {
    const auto channel = channels.Get(i).As<Napi::Object>();
    const std::string kind = AsString(channel.Get("kind"));
    const auto room_for = [&](size_t values) {
      const size_t at = channel.Get("at").As<Napi::Number>().Uint32Value();
      if (at + CounterReader::kHeaderWords + values > words.size) throw Napi::RangeError::New(env, "too few words");
      return words.data + at;
    };
    if (kind == "thread-clocks" || kind == "process-clocks") {
      state->reader.AddClocks(room_for(CounterReader::kClockCount), kind[0] == 't' ? RUSAGE_THREAD : RUSAGE_SELF);
      continue;
    }
    const auto fds = channel.Get("fds").As<Napi::Array>();
    std::vector<std::shared_ptr<const UniqueFd>> members(fds.Length());
    if (members.empty()) throw Napi::RangeError::New(env, "a channel has no descriptor");
    for (uint32_t m = 0; m < members.size(); m++) members[m] = ShareDescriptor(info[0], AsInt(fds.Get(m)));
    if (kind == "lone") {
      state->reader.AddLone(members.front(), room_for(0));
    } else {
      state->reader.AddGroup(members, room_for(members.size()), kind == "user-space-group");
    }
  }

  const auto result = Napi::Object::New(env);
  Offer(result, "read", Call<Read>, state);
  Offer(result, "readValues", Call<ReadValues>, state);
  result.Set("setPlainValues",
             Napi::Function::New(env, [state](const Napi::CallbackInfo& call) { SetPlainValues(*state, call); }));
  result.Set("readsInUserSpace", Napi::Function::New(env, [state](const Napi::CallbackInfo& call) {
               return Napi::Boolean::New(call.Env(), state->reader.ReadsInUserSpace());
             }));
  Offer(result, "close", Call<Close>, state);
  return result;
}

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("createReader", Napi::Function::New<CreateReader>(env));
}

const Area kArea("counters", Export);

}  // namespace
}  // namespace perf_node
