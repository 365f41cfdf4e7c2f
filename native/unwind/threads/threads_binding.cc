#include "support/area.h"
#include "support/arguments.h"
#include "unwind/threads/snapshot.h"
#include "unwind/threads/thread_list.h"

#if PERF_NODE_HAS_LIBDW

#include <cstring>

namespace perf_node {
namespace {

constexpr size_t kLargestCopy = 1 << 28;

const Machine& Require(const Napi::Env& env, const Machine* machine) {
  if (machine == nullptr) throw Napi::RangeError::New(env, "cannot unwind this machine");
  return *machine;
}

std::vector<uint64_t> AsAddresses(const Napi::Value& value) {
  std::vector<uint64_t> addresses;
  for (const double address : AsView<double>(value, napi_float64_array)) {
    if (address >= 0 && address < 0x1p63) addresses.push_back(static_cast<uint64_t>(address));
  }
  return addresses;
}

Napi::Object ThreadObject(const Napi::Env& env, const Machine& machine, const Registers& registers) {
  auto thread = Napi::Object::New(env);
  thread.Set("registers",
             Napi::Buffer<uint8_t>::Copy(env, reinterpret_cast<const uint8_t*>(&registers), sizeof registers));
  thread.Set("sp", static_cast<double>(registers.values[machine.sp]));
  return thread;
}

Napi::Value SnapshotThread(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const Machine& machine = Require(env, Machine::Host());
  const SnapshotRequest request{AsInt(info[0]), int64_t{AsInt(info[1])} * 1'000'000,
                                static_cast<size_t>(AsInt(info[2])), AsAddresses(info[3]), AsAddresses(info[4])};
  if (request.copy_size > kLargestCopy) throw Napi::RangeError::New(env, "the copy is too large");
  const Snapshot snapshot = TakeSnapshot(machine, request);
  if (snapshot.error != 0) return Napi::Number::New(env, snapshot.error);

  auto regions = Napi::Array::New(env);
  for (const Snapshot::Copy& copy : snapshot.copies) {
    auto region = Napi::Object::New(env);
    region.Set("address", static_cast<double>(copy.address));
    region.Set("bytes", Napi::Buffer<uint8_t>::Copy(env, copy.bytes.get(), copy.size));
    region.Set("truncated", copy.size == request.copy_size);
    regions.Set(regions.Length(), region);
  }
  Napi::Object thread = ThreadObject(env, machine, snapshot.registers);
  thread.Set("regions", regions);
  return thread;
}

Napi::Value ListObject(const Napi::Env& env, const Machine& machine, const ThreadList& list) {
  auto threads = Napi::Array::New(env);
  for (const auto& [tid, registers] : list.threads) {
    Napi::Object thread = ThreadObject(env, machine, registers);
    thread.Set("tid", tid);
    threads.Set(threads.Length(), thread);
  }
  auto result = Napi::Object::New(env);
  result.Set("pid", list.pid);
  result.Set("threads", threads);
  result.Set("error", list.error);
  return result;
}

Napi::Value OfCore(const Napi::CallbackInfo& info) {
  const Machine& machine = Require(info.Env(), Machine::ForElf(AsInt(info[1])));
  return ListObject(info.Env(), machine, ListCoreThreads(machine, AsInt(info[0])));
}

Napi::Value OfSnapshots(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const Machine& machine = Require(env, Machine::Host());
  const auto given = info[1].As<Napi::Array>();
  std::vector<ThreadList::Thread> snapshots(given.Length());
  for (uint32_t i = 0; i < snapshots.size(); i++) {
    const auto snapshot = given.Get(i).As<Napi::Object>();
    snapshots[i].tid = AsInt(snapshot.Get("tid"));
    const auto registers = AsView<uint8_t>(snapshot.Get("registers"), napi_uint8_array);
    if (registers.size != sizeof(Registers)) throw Napi::RangeError::New(env, "not the registers of a snapshot");
    std::memcpy(&snapshots[i].registers, registers.data, registers.size);
  }
  return ListObject(env, machine, ListSnapshotThreads(machine, AsInt(info[0]), snapshots));
}

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("snapshot", Napi::Function::New<SnapshotThread>(env));
  exports.Set("ofSnapshots", Napi::Function::New<OfSnapshots>(env));
  exports.Set("ofCore", Napi::Function::New<OfCore>(env));
}

const Area kArea("threads", Export);

}  // namespace
}  // namespace perf_node

#endif
