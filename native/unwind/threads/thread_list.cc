#include "unwind/threads/thread_list.h"

#if PERF_NODE_HAS_LIBDW

#include "dwarf/blank_elf.h"
#include "unwind/libdwfl_step.h"

namespace perf_node {
namespace {

constexpr Dwfl_Callbacks kNoModules{};

struct Reading {
  const Machine& machine;
  ThreadList& list;
};

int TakeFirstFrame(Dwfl_Frame* frame, void* argument) {
  const auto& reading = *static_cast<Reading*>(argument);
  reading.list.threads.back().registers = RegistersOf(reading.machine, frame);
  return DWARF_CB_ABORT;
}

int TakeThread(Dwfl_Thread* thread, void* argument) {
  static_cast<Reading*>(argument)->list.threads.push_back({DwFrames().dwfl_thread_tid(thread), {}});
  DwFrames().dwfl_thread_getframes(thread, TakeFirstFrame, argument);
  return DWARF_CB_OK;
}

// `pid` is negative if attaching failed.
ThreadList ListThreads(const Machine& machine, Dwfl* dwfl, pid_t pid) {
  ThreadList list;
  list.pid = pid;
  Reading reading{machine, list};
  if (pid >= 0) DwFrames().dwfl_getthreads(dwfl, TakeThread, &reading);
  if (list.threads.empty()) {
    // dwfl_errmsg(0) gives null if there was no error, while dwfl_errmsg(-1) always gives a text.
    const char* message = Dw().dwfl_errmsg(0);
    list.error = message == nullptr ? "its notes are damaged" : message;
  }
  return list;
}

struct Snapshots {
  const Machine& machine;
  const std::vector<ThreadList::Thread>& threads;
  size_t given = 0;
};

constexpr Dwfl_Thread_Callbacks kSnapshotCallbacks = {
    [](Dwfl* /*dwfl*/, void* argument, void** thread) -> pid_t {
      auto& snapshots = *static_cast<Snapshots*>(argument);
      *thread = argument;
      return snapshots.given < snapshots.threads.size() ? snapshots.threads[snapshots.given++].tid : 0;
    },
    nullptr,
    // The first frame needs no memory, and LibdwflStep finds the others.
    [](Dwfl* /*dwfl*/, Dwarf_Addr /*address*/, Dwarf_Word* /*word*/, void* /*argument*/) { return false; },
    [](Dwfl_Thread* thread, void* argument) {
      const auto& snapshots = *static_cast<Snapshots*>(argument);
      return SetInitialRegisters(snapshots.machine, thread, snapshots.threads[snapshots.given - 1].registers);
    },
    nullptr,
    nullptr,
};

}  // namespace

ThreadList ListCoreThreads(const Machine& machine, int fd) {
  const UniqueElf elf(Dw().elf_begin(fd, ELF_C_READ, nullptr));
  const UniqueDwfl dwfl(Dw().dwfl_begin(&kNoModules));
  return ListThreads(machine, dwfl.get(), elf && dwfl ? DwFrames().dwfl_core_file_attach(dwfl.get(), elf.get()) : -1);
}

ThreadList ListSnapshotThreads(const Machine& machine, pid_t pid, const std::vector<ThreadList::Thread>& snapshots) {
  const BlankElf elf(machine.elf_machine);
  Snapshots state{machine, snapshots};
  const UniqueDwfl dwfl(Dw().dwfl_begin(&kNoModules));
  const bool attached = dwfl && DwFrames().dwfl_attach_state(dwfl.get(), elf.get(), pid, &kSnapshotCallbacks, &state);
  return ListThreads(machine, dwfl.get(), attached ? pid : -1);
}

}  // namespace perf_node

#endif
