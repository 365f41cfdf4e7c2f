#pragma once

#include "dwarf/elf_session.h"

#if PERF_NODE_HAS_LIBDW

namespace perf_node {

// The functions of libdw that only unwinding needs.
struct LibdwFrames : LibdwTable {
  PERF_NODE_LIBRARY_FUNCTION(dwarf_cfi_addrframe);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_frame_cfa);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_frame_info);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_frame_register);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_attach_state);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_core_file_attach);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_frame_pc);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_frame_reg);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_getthread_frames);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_getthreads);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_module_dwarf_cfi);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_module_eh_cfi);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_thread_getframes);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_thread_state_register_pc);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_thread_state_registers);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_thread_tid);
};

// Never destroyed, as Dw().
inline const LibdwFrames& DwFrames() { return Loaded<LibdwFrames>(); }

// Each is null where the file has none.
inline Dwarf_CFI* EhFrameOf(const ElfSession& file) {
  Dwarf_Addr bias = 0;
  return file.valid() ? DwFrames().dwfl_module_eh_cfi(file.module(), &bias) : nullptr;
}

inline Dwarf_CFI* DebugFrameOf(const ElfSession& file) {
  // Check for the section first. libdwfl would read and decompress all the debug sections, usually for nothing.
  if (!file.valid() || !file.HasDebugSection(".debug_frame") || file.ReadDwarf() == nullptr) return nullptr;
  Dwarf_Addr bias = 0;
  return DwFrames().dwfl_module_dwarf_cfi(file.module(), &bias);
}

}  // namespace perf_node

#endif
