#include "unwind/threads/core_threads.h"

#if PERF_NODE_HAS_LIBDW

#include "unwind/libdwfl_step.h"

namespace perf_node {
namespace {

struct Reading {
  const Machine& machine;
  CoreThreads& core;
};

int TakeFirstFrame(Dwfl_Frame* frame, void* argument) {
  const auto& reading = *static_cast<Reading*>(argument);
  reading.core.threads.back().registers = RegistersOf(reading.machine, frame);
  return DWARF_CB_ABORT;
}

int TakeThread(Dwfl_Thread* thread, void* argument) {
  static_cast<Reading*>(argument)->core.threads.push_back({DwFrames().dwfl_thread_tid(thread), {}});
  DwFrames().dwfl_thread_getframes(thread, TakeFirstFrame, argument);
  return DWARF_CB_OK;
}

}  // namespace

CoreThreads ReadCoreThreads(const Machine& machine, int fd) {
  static constexpr Dwfl_Callbacks kNoModules{};
  CoreThreads core;
  const UniqueElf elf(Dw().elf_begin(fd, ELF_C_READ, nullptr));
  const UniqueDwfl dwfl(Dw().dwfl_begin(&kNoModules));
  core.pid = elf && dwfl ? DwFrames().dwfl_core_file_attach(dwfl.get(), elf.get()) : -1;
  Reading reading{machine, core};
  if (core.pid >= 0) DwFrames().dwfl_getthreads(dwfl.get(), TakeThread, &reading);
  if (core.threads.empty()) {
    const char* message = Dw().dwfl_errmsg(-1);
    core.error = message == nullptr ? "its notes are damaged" : message;
  }
  return core;
}

}  // namespace perf_node

#endif
