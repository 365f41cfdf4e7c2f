#include <fcntl.h>

#include <algorithm>
#include <cstring>

#include "support/area.h"
#include "support/arguments.h"
#include "v8/reader/frame_namer.h"

// Typed by src/native/v8-heap.ts.
namespace perf_node::v8 {
namespace {

// More than the frames of a self-test take.
constexpr size_t kOwnStackBytes = 16 << 10;

uint64_t AsWhole(const Napi::Value& value) { return value.As<Napi::Number>().Int64Value(); }

std::string TextOf(Version version) { return std::to_string(version.first) + "." + std::to_string(version.second); }

// -1 is the binary of this process.
std::shared_ptr<const Binary> BinaryOf(const Napi::Value& fd) {
  auto binary = AsInt(fd) < 0 ? Binary::OfOwnProcess() : Binary::Read(UniqueFd(fcntl(AsInt(fd), F_DUPFD_CLOEXEC, 0)));
  return binary ? std::make_shared<const Binary>(std::move(*binary)) : nullptr;
}

Napi::Value Inspect(const Napi::CallbackInfo& info) {
  const auto binary = BinaryOf(info[0]);
  if (!binary) return info.Env().Undefined();
  const std::optional<Grant> grant = GrantFor(binary->id(), binary->version());
  const auto layout = grant ? Layout::Of(binary, *grant) : nullptr;
  auto facts = Napi::Object::New(info.Env());
  facts.Set("version", TextOf(binary->version()));
  facts.Set("tested", grant.has_value());
  facts.Set("names", grant && grant->names);
  facts.Set("heap", layout != nullptr);
  facts.Set("inlining", layout && layout->inlining);
  facts.Set("lines", layout && layout->lines);
  return facts;
}

Napi::Value Candidates(const Napi::CallbackInfo& info) {
  auto layouts = Napi::Array::New(info.Env());
  for (const Unpublished& row : KnownVersions()) layouts.Set(layouts.Length(), TextOf(row.version));
  auto candidates = Napi::Object::New(info.Env());
  candidates.Set("layouts", layouts);
  candidates.Set("encodings", kPositionEncodings);
  return candidates;
}

void Allow(const Napi::CallbackInfo& info) {
  const auto binary = BinaryOf(info[0]);
  const auto verdict = info[1].As<Napi::Object>();
  const auto flag = [&](const char* name) { return verdict.Get(name).ToBoolean().Value(); };
  Grant grant{flag("names"), std::nullopt, flag("inlining"), flag("lines")};
  for (const Unpublished& row : KnownVersions()) {
    if (verdict.Get("layout").ToString().Utf8Value() != TextOf(row.version)) continue;
    grant.heap = row;
    grant.heap->positions =
        static_cast<PositionEncoding>(std::clamp(AsInt(verdict.Get("encoding")), 0, kPositionEncodings - 1));
  }
  if (binary) SetGrant(binary->id(), grant);
}

Napi::Value Refusal(const Napi::CallbackInfo& info) {
  return Napi::Number::New(info.Env(), ProcessMemory(AsInt(info[0])).Refusal());
}

Napi::Value OwnStack(const Napi::CallbackInfo& info) {
  const auto start = reinterpret_cast<uint64_t>(__builtin_frame_address(0));
  auto words = Napi::Float64Array::New(info.Env(), kOwnStackBytes / kWordSize);
  std::vector<uint64_t> addresses;
  std::vector<uint64_t> values;
  for (size_t i = 0; i < words.ElementLength(); i++) addresses.push_back(start + i * kWordSize);
  std::make_unique<OwnMemory>()->ReadWords(addresses, values);
  for (size_t i = 0; i < values.size(); i++) words[i] = static_cast<double>(values[i]);
  return words;
}

// Names the stacks of stopped threads, or of a core.
class NamerHandle : public Napi::ObjectWrap<NamerHandle> {
 public:
  explicit NamerHandle(const Napi::CallbackInfo& info) : ObjectWrap(info), machine_(Machine::ForElf(AsInt(info[1]))) {
    const auto binary = BinaryOf(info[0]);
    const auto grant = binary ? GrantFor(binary->id(), binary->version()) : std::nullopt;
    auto layout = grant ? Layout::Of(binary, *grant) : nullptr;
    if (machine_ == nullptr || layout == nullptr) throw Napi::Error::New(info.Env(), "this heap cannot be read");
    if (info[2].IsNumber()) {
      memory_ = std::make_unique<ProcessMemory>(AsInt(info[2]));
    } else {
      std::vector<FileMemory::Segment> segments;
      const auto rows = AsView<double>(info[2], napi_float64_array);
      for (size_t at = 0; at + 4 <= rows.size; at += 4) {
        const auto field = [&](size_t index) { return AsWhole(Napi::Number::New(info.Env(), rows.data[at + index])); };
        segments.push_back({field(0), field(1), static_cast<int>(field(2)), field(3)});
      }
      memory_ = std::make_unique<FileMemory>(std::move(segments));
    }
    namer_ = std::make_unique<FrameNamer>(*machine_, std::move(layout), *memory_);
  }

  static void Export(Napi::Env env, Napi::Object exports) {
    exports.Set("Namer", DefineClass(env, "Namer",
                                     {InstanceMethod<&NamerHandle::Name>("name"),
                                      InstanceMethod<&NamerHandle::Close>("close")}));
  }

 private:
  void Close(const Napi::CallbackInfo& /*info*/) { namer_.reset(); }

  static std::vector<Frame> AsFrames(const Napi::Array& list) {
    std::vector<Frame> frames;
    for (uint32_t i = 0; i < list.Length(); i++) {
      const auto frame = list.Get(i).As<Napi::Object>();
      const uint64_t pc = AsWhole(frame.Get("pc"));
      frames.push_back({pc, pc == AsWhole(frame.Get("instruction")), AsWhole(frame.Get("fp"))});
    }
    return frames;
  }

  Napi::Value Name(const Napi::CallbackInfo& info) {
    const Napi::Env env = info.Env();
    const auto snapshot = info[1].As<Napi::Object>();
    const auto saved = AsView<uint8_t>(snapshot.Get("registers"), napi_uint8_array);
    Registers registers;
    if (!namer_ || saved.size != sizeof registers) throw Napi::RangeError::New(env, "closed, or not a snapshot");
    std::memcpy(&registers, saved.data, saved.size);
    std::vector<Frame> frames = AsFrames(info[0].As<Napi::Array>());
    StackMemory stack;
    const auto regions = snapshot.Get("regions").As<Napi::Array>();
    for (uint32_t i = 0; i < regions.Length(); i++) {
      const auto region = regions.Get(i).As<Napi::Object>();
      const auto bytes = AsView<uint8_t>(region.Get("bytes"), napi_uint8_array);
      stack.Add({AsWhole(region.Get("address")), bytes.data, bytes.size, false});
    }
    const auto bounds = AsView<double>(info[2], napi_float64_array);
    const std::function<bool(uint64_t)> is_generated = [&](uint64_t address) {
      return (std::upper_bound(bounds.begin(), bounds.end(), static_cast<double>(address)) - bounds.begin()) % 2 == 1;
    };
    std::string entries;
    namer_->BeginRound();
    namer_->Name({frames, registers, stack, is_generated, FrameNamer::Changes::kAll, 0, KnownCode::kNow}, entries);

    auto list = Napi::Array::New(env);
    for (const Frame& frame : frames) {
      auto object = Napi::Object::New(env);
      object.Set("pc", static_cast<double>(frame.pc));
      object.Set("instruction", static_cast<double>(frame.instruction()));
      object.Set("fp", static_cast<double>(frame.fp));
      list.Set(list.Length(), object);
    }
    auto named = Napi::Object::New(env);
    named.Set("frames", list);
    named.Set("entries", Napi::Buffer<char>::Copy(env, entries.data(), entries.size()));
    return named;
  }

  const Machine* machine_;
  std::unique_ptr<Memory> memory_;
  std::unique_ptr<FrameNamer> namer_;
};

void Export(Napi::Env env, Napi::Object exports) {
  NamerHandle::Export(env, exports);
  exports.Set("inspect", Napi::Function::New<Inspect>(env));
  exports.Set("candidates", Napi::Function::New<Candidates>(env));
  exports.Set("grant", Napi::Function::New<Allow>(env));
  exports.Set("refusal", Napi::Function::New<Refusal>(env));
  exports.Set("ownStack", Napi::Function::New<OwnStack>(env));
}

const Area kArea("v8Heap", Export);

}  // namespace
}  // namespace perf_node::v8
