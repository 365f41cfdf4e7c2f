#include <linux/bpf.h>
#include <napi.h>

#include <cerrno>
#include <cstring>
#include <string>
#include <unordered_map>
#include <vector>

#include "bpf/libbpf.h"
#include "support/area.h"
#include "support/arguments.h"
#include "support/unique_fd.h"

namespace perf_node {
namespace {

// Owns maps, programs and links.
class BpfObjects : public Napi::ObjectWrap<BpfObjects> {
 public:
  explicit BpfObjects(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    if (!lib_.error().empty()) throw Napi::Error::New(info.Env(), lib_.error());
  }

  static void Export(Napi::Env env, Napi::Object exports) {
    exports.Set("BpfObjects", DefineClass(env, "BpfObjects",
                                          {
                                              InstanceMethod<&BpfObjects::CreateMap>("createMap"),
                                              InstanceMethod<&BpfObjects::OpenMap>("openMap"),
                                              InstanceMethod<&BpfObjects::DescribeMap>("describeMap"),
                                              InstanceMethod<&BpfObjects::Pin>("pin"),
                                              InstanceMethod<&BpfObjects::Lookup>("lookup"),
                                              InstanceMethod<&BpfObjects::Update>("update"),
                                              InstanceMethod<&BpfObjects::Load>("load"),
                                              InstanceMethod<&BpfObjects::OpenProgram>("openProgram"),
                                              InstanceMethod<&BpfObjects::MainFunction>("mainFunction"),
                                              InstanceMethod<&BpfObjects::Attach>("attach"),
                                              InstanceMethod<&BpfObjects::RunOn>("runOn"),
                                              InstanceMethod<&BpfObjects::CloseAll>("closeAll"),
                                          }));
  }

 private:
  static constexpr const char* kName = "perf_node";

  Napi::Value Result(int value) { return Napi::Number::New(Env(), value); }

  Napi::Value Own(int fd) {
    if (fd >= 0) owned_.emplace_back(fd);
    return Result(fd);
  }

  Napi::Value OwnMap(int fd) {
    if (fd < 0) return Result(fd);
    owned_.emplace_back(fd);
    bpf_map_info map{};
    uint32_t size = sizeof map;
    const int result = lib_.obj_info(fd, &map, &size);
    if (result < 0) return Result(result);
    maps_[fd] = map;
    return Result(fd);
  }

  const bpf_map_info& MapOf(const Napi::Value& fd) {
    const auto found = maps_.find(AsInt(fd));
    if (found == maps_.end()) throw Napi::RangeError::New(Env(), "the descriptor is not a map of this set");
    return found->second;
  }

  // Checks the size, because the kernel copies as many bytes as the map's key or value has.
  uint8_t* BytesOf(const Napi::Value& value, size_t size) {
    const auto bytes = AsView<uint8_t>(value, napi_uint8_array);
    if (bytes.size != size) throw Napi::RangeError::New(Env(), "a key or value has the wrong size");
    return bytes.data;
  }

  size_t ValueSize(const bpf_map_info& map) {
    if (map.type == BPF_MAP_TYPE_HASH || map.type == BPF_MAP_TYPE_LRU_HASH || map.type == BPF_MAP_TYPE_PERF_EVENT_ARRAY)
      return map.value_size;
    const int cpus = lib_.possible_cpus();
    if (map.type != BPF_MAP_TYPE_PERCPU_ARRAY || cpus <= 0)
      throw Napi::RangeError::New(Env(), "the size of the map's values is unknown");
    return (size_t{map.value_size} + 7) / 8 * 8 * static_cast<size_t>(cpus);
  }

  Napi::Value CreateMap(const Napi::CallbackInfo& info) {
    Libbpf::MapOptions options;
    options.map_flags = AsInt(info[4]);
    return OwnMap(lib_.map_create(AsInt(info[0]), kName, AsInt(info[1]), AsInt(info[2]), AsInt(info[3]), &options));
  }

  Napi::Value OpenMap(const Napi::CallbackInfo& info) {
    return OwnMap(info[0].IsString() ? lib_.obj_get(AsString(info[0]).c_str()) : lib_.map_by_id(AsInt(info[0])));
  }

  Napi::Value DescribeMap(const Napi::CallbackInfo& info) {
    const bpf_map_info& map = MapOf(info[0]);
    auto result = Napi::Object::New(Env());
    result.Set("id", map.id);
    result.Set("type", map.type);
    result.Set("keySize", map.key_size);
    result.Set("valueSize", map.value_size);
    result.Set("isOurs", std::strncmp(map.name, kName, sizeof map.name) == 0);
    return result;
  }

  Napi::Value Pin(const Napi::CallbackInfo& info) {
    return Result(lib_.obj_pin(AsInt(info[0]), AsString(info[1]).c_str()));
  }

  Napi::Value Lookup(const Napi::CallbackInfo& info) {
    const bpf_map_info& map = MapOf(info[0]);
    auto value = Napi::Buffer<uint8_t>::New(Env(), ValueSize(map));
    const int result = lib_.map_lookup(AsInt(info[0]), BytesOf(info[1], map.key_size), value.Data());
    return result < 0 ? Result(result) : Napi::Value(value);
  }

  Napi::Value Update(const Napi::CallbackInfo& info) {
    const bpf_map_info& map = MapOf(info[0]);
    return Result(
        lib_.map_update(AsInt(info[0]), BytesOf(info[1], map.key_size), BytesOf(info[2], ValueSize(map)), BPF_ANY));
  }

  Napi::Value Load(const Napi::CallbackInfo& info) {
    const auto code = AsView<uint8_t>(info[0], napi_uint8_array);
    const bool is_hook = !info[1].IsUndefined();
    Libbpf::ProgramOptions options;
    if (is_hook) {
      options.expected_attach_type = AsString(info[1]) == "entry" ? BPF_TRACE_FENTRY : BPF_TRACE_FEXIT;
      options.attach_prog_fd = AsInt(info[2]);
      options.attach_btf_id = AsInt(info[3]);
    }
    // The kernel allows its tracing helpers only in programs with a GPL-compatible licence.
    return Own(lib_.prog_load(is_hook ? BPF_PROG_TYPE_TRACING : BPF_PROG_TYPE_RAW_TRACEPOINT, kName, "Dual MIT/GPL",
                              code.data, code.size / sizeof(bpf_insn), &options));
  }

  Napi::Value OpenProgram(const Napi::CallbackInfo& info) { return Own(lib_.prog_by_id(AsInt(info[0]))); }

  Napi::Value MainFunction(const Napi::CallbackInfo& info) {
    bpf_func_info first{};
    bpf_prog_info program{};
    program.nr_func_info = 1;
    program.func_info_rec_size = sizeof first;
    program.func_info = reinterpret_cast<uintptr_t>(&first);
    uint32_t size = sizeof program;
    const int result = lib_.obj_info(AsInt(info[0]), &program, &size);
    return Result(result < 0 ? result : static_cast<int>(first.type_id));
  }

  Napi::Value Attach(const Napi::CallbackInfo& info) {
    return Own(lib_.attach(info[1].IsUndefined() ? nullptr : AsString(info[1]).c_str(), AsInt(info[0])));
  }

  Napi::Value RunOn(const Napi::CallbackInfo& info) {
    Libbpf::RunOptions options;
    options.flags = 1;  // BPF_F_TEST_RUN_ON_CPU
    options.cpu = AsInt(info[1]);
    return Result(lib_.prog_run(AsInt(info[0]), &options));
  }

  void CloseAll(const Napi::CallbackInfo& /*info*/) {
    maps_.clear();
    owned_.clear();
  }

  const Libbpf& lib_ = Loaded<Libbpf>();
  std::vector<UniqueFd> owned_;
  std::unordered_map<int, bpf_map_info> maps_;
};

const Area kArea("bpf", BpfObjects::Export);

}  // namespace
}  // namespace perf_node
