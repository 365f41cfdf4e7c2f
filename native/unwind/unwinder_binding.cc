#include "support/area.h"
#include "support/arguments.h"
#include "support/background.h"
#include "unwind/unwinder.h"

#if PERF_NODE_HAS_LIBDW

#include <fcntl.h>

#include <algorithm>
#include <map>

namespace perf_node {
namespace {

uint64_t AsAddress(const Napi::Value& value) { return value.As<Napi::Number>().Int64Value(); }

UniqueFd Duplicate(const Napi::Value& fd) { return UniqueFd(fcntl(AsInt(fd), F_DUPFD_CLOEXEC, 0)); }

const uint8_t* Slice(const Napi::Env& env, View<uint8_t> bytes, uint64_t offset, uint64_t size) {
  if (offset > bytes.size || size > bytes.size - offset) throw Napi::RangeError::New(env, "outside the buffer");
  return bytes.data + offset;
}

// Typed by NativeUnwinder in src/native/unwind.ts. JavaScript tracks the mappings, and this class caches them.
class UnwinderHandle : public Napi::ObjectWrap<UnwinderHandle>, private CodeMap {
 public:
  explicit UnwinderHandle(const Napi::CallbackInfo& info)
      : ObjectWrap(info), machine_(Machine::ForElf(AsInt(info[0]))), cached_(info[1].ToBoolean()) {
    if (machine_ == nullptr) throw Napi::RangeError::New(info.Env(), "cannot unwind this machine");
  }

  static void Export(Napi::Env env, Napi::Object exports) {
    exports.Set("Unwinder", DefineClass(env, "Unwinder",
                                        {InstanceMethod<&UnwinderHandle::AddBinary>("addBinary"),
                                         InstanceMethod<&UnwinderHandle::AddBinaryLater>("addBinaryLater"),
                                         InstanceMethod<&UnwinderHandle::ForgetSpace>("forgetSpace"),
                                         InstanceMethod<&UnwinderHandle::UnwindSample>("unwindSample"),
                                         InstanceMethod<&UnwinderHandle::UnwindThread>("unwindThread"),
                                         InstanceMethod<&UnwinderHandle::Close>("close")}));
  }

 private:
  struct Mapping {
    uint64_t start;
    uint64_t bias;
    UnwindTables* tables;
    bool anonymous;
  };
  // By end address.
  using Space = std::map<uint64_t, Mapping>;
  static constexpr size_t kMostSpaces = 4096;

  // Shared with the pool thread that fills it.
  using Slot = std::shared_ptr<std::unique_ptr<UnwindTables>>;

  // Returns a task that reads a binary's tables. The task does not touch JavaScript, so it can run on any thread.
  auto Reading(const Napi::CallbackInfo& info) {
    const auto [entry, added] = binaries_.try_emplace(AsInt(info[0]), std::make_shared<Slot::element_type>());
    if (!added) throw Napi::RangeError::New(info.Env(), "the binary has been added before");
    return [slot = entry->second, machine = machine_, file = Duplicate(info[1]), debug = Duplicate(info[2])] {
      return (*slot = UnwindTables::Open(*machine, file.get(), debug.get())) != nullptr;
    };
  }

  void AddBinary(const Napi::CallbackInfo& info) { Reading(info)(); }

  Napi::Value AddBinaryLater(const Napi::CallbackInfo& info) {
    return InBackground(info.Env(), Reading(info), [](Napi::Env env, bool /*usable*/) { return env.Undefined(); });
  }

  void ForgetSpace(const Napi::CallbackInfo& info) { spaces_.erase(AsInt(info[0])); }

  void Close(const Napi::CallbackInfo& /*info*/) {
    spaces_.clear();
    binaries_.clear();
  }

  Napi::Value UnwindSample(const Napi::CallbackInfo& info) {
    const auto bytes = AsView<uint8_t>(info[3], napi_uint8_array);
    const uint64_t mask = AsAddress(info[5]);
    const uint8_t* words = Slice(info.Env(), bytes, AsAddress(info[4]), __builtin_popcountll(mask) * kWordSize);
    const Registers registers = LoadRegisters(machine_->sample_order, mask, words);
    const uint64_t size = AsAddress(info[7]);
    const uint8_t* copy = Slice(info.Env(), bytes, AsAddress(info[6]), size);
    memory_.Reset({registers.values[machine_->sp], copy, size, info[8].ToBoolean()});
    return Run(info, registers);
  }

  Napi::Value UnwindThread(const Napi::CallbackInfo& info) {
    Registers registers;
    std::memcpy(&registers, Slice(info.Env(), AsView<uint8_t>(info[3], napi_uint8_array), 0, sizeof registers),
                sizeof registers);
    memory_.Reset({});
    const auto regions = info[4].As<Napi::Array>();
    for (uint32_t i = 0; i < regions.Length(); i++) {
      const auto region = regions.Get(i).As<Napi::Object>();
      const auto bytes = AsView<uint8_t>(region.Get("bytes"), napi_uint8_array);
      memory_.Add({AsAddress(region.Get("address")), bytes.data, bytes.size, region.Get("truncated").ToBoolean()});
    }
    return Run(info, registers);
  }

  // The first three arguments of both calls: the space, its locator, and where the result goes.
  Napi::Value Run(const Napi::CallbackInfo& info, const Registers& registers) {
    enum { kEnd, kMissed, kFrames };
    const auto out = AsView<double>(info[2], napi_float64_array);
    if (out.size <= kFrames) throw Napi::RangeError::New(info.Env(), "no room for frames");
    if (spaces_.size() > kMostSpaces) spaces_.clear();
    space_ = &spaces_[AsInt(info[0])];
    locate_ = info[1].As<Napi::Function>();

    const size_t most = (out.size - kFrames) / 3;
    Unwinder(*machine_, most, cached_).Unwind(registers, memory_, *this, stack_);
    out.data[kEnd] = static_cast<double>(stack_.verdict());
    out.data[kMissed] = static_cast<double>(memory_.missed());
    for (size_t i = 0; i < std::min(most, stack_.frames.size()); i++) {
      out.data[kFrames + i] = static_cast<double>(static_cast<int64_t>(stack_.frames[i].instruction()));
      out.data[kFrames + most + i] = static_cast<double>(static_cast<int64_t>(stack_.frames[i].pc));
      out.data[kFrames + 2 * most + i] = static_cast<double>(static_cast<int64_t>(stack_.frames[i].fp));
    }
    return Napi::Number::New(info.Env(), static_cast<double>(stack_.frames.size()));
  }

  std::optional<Code> Find(uint64_t address) override {
    auto found = space_->upper_bound(address);
    if (found == space_->end() || found->second.start > address) {
      if (address >> 53 != 0) return std::nullopt;
      const Napi::Value answer = locate_.Call({Napi::Number::New(locate_.Env(), static_cast<double>(address))});
      if (!answer.IsObject()) return std::nullopt;
      const auto mapping = answer.As<Napi::Object>();
      const auto binary = binaries_.find(AsInt(mapping.Get("binary")));
      const Mapping located{AsAddress(mapping.Get("start")), AsAddress(mapping.Get("bias")),
                            binary == binaries_.end() ? nullptr : binary->second->get(),
                            mapping.Get("anonymous").ToBoolean()};
      found = space_->insert_or_assign(AsAddress(mapping.Get("end")), located).first;
    }
    return Code{found->second.tables, address - found->second.bias, found->second.anonymous};
  }

  const Machine* machine_;
  bool cached_;
  std::unordered_map<int32_t, Slot> binaries_;
  std::unordered_map<int32_t, Space> spaces_;

  // Valid only during the call that is under way.
  Space* space_ = nullptr;
  Napi::Function locate_;
  StackMemory memory_;
  Stack stack_;
};

Napi::Value Error(const Napi::CallbackInfo& info) { return Napi::String::New(info.Env(), DwFrames().error()); }

void Export(Napi::Env env, Napi::Object exports) {
  UnwinderHandle::Export(env, exports);
  exports.Set("error", Napi::Function::New<Error>(env));
}

const Area kArea("unwind", Export);

}  // namespace
}  // namespace perf_node

#endif
