#pragma once

#include <cstddef>
#include <cstdint>

#include "support/shared_library.h"

namespace perf_node {

// The part of libbpf 1's stable ABI that we use, declared here so that building needs none of its headers.
// Each structure of options starts with its size, and may end before the library's does. Failures are -errno.
struct Libbpf : SharedLibrary {
  struct MapOptions {
    size_t size = sizeof(MapOptions);
    uint32_t btf_fd = 0, btf_key_type_id = 0, btf_value_type_id = 0, btf_vmlinux_value_type_id = 0;
    uint32_t inner_map_fd = 0, map_flags = 0;
  };
  struct ProgramOptions {
    size_t size = sizeof(ProgramOptions);
    uint32_t attempts = 0, expected_attach_type = 0, prog_btf_fd = 0, prog_flags = 0, prog_ifindex = 0;
    uint32_t kern_version = 0, attach_btf_id = 0, attach_prog_fd = 0;
  };
  struct RunOptions {
    size_t size = sizeof(RunOptions);
    uint64_t data_in = 0, data_out = 0;
    uint32_t data_size_in = 0, data_size_out = 0;
    uint64_t ctx_in = 0, ctx_out = 0;
    uint32_t ctx_size_in = 0, ctx_size_out = 0, retval = 0, repeat = 0, duration = 0, flags = 0, cpu = 0, batch = 0;
  };
  using CreateMap = int(int type, const char* name, int key_size, int value_size, int entries, const MapOptions*);
  using LoadProgram = int(int type, const char* name, const char* license, const void* code, size_t length,
                          ProgramOptions*);

  Libbpf() : SharedLibrary("libbpf.so.1") {}

  CreateMap* map_create = Find<CreateMap>("bpf_map_create");
  LoadProgram* prog_load = Find<LoadProgram>("bpf_prog_load");
  int (*map_lookup)(int, const void*, void*) = Find<int(int, const void*, void*)>("bpf_map_lookup_elem");
  int (*map_update)(int, const void*, const void*,
                    uint64_t) = Find<int(int, const void*, const void*, uint64_t)>("bpf_map_update_elem");
  int (*map_by_id)(uint32_t) = Find<int(uint32_t)>("bpf_map_get_fd_by_id");
  int (*prog_by_id)(uint32_t) = Find<int(uint32_t)>("bpf_prog_get_fd_by_id");
  int (*obj_info)(int, void*, uint32_t*) = Find<int(int, void*, uint32_t*)>("bpf_obj_get_info_by_fd");
  int (*obj_pin)(int, const char*) = Find<int(int, const char*)>("bpf_obj_pin");
  int (*obj_get)(const char*) = Find<int(const char*)>("bpf_obj_get");
  int (*attach)(const char*, int) = Find<int(const char*, int)>("bpf_raw_tracepoint_open");
  int (*prog_run)(int, RunOptions*) = Find<int(int, RunOptions*)>("bpf_prog_test_run_opts");
  int (*possible_cpus)() = Find<int()>("libbpf_num_possible_cpus");
};

}  // namespace perf_node
