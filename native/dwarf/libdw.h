#pragma once

// Code that uses elfutils goes inside `#if PERF_NODE_HAS_LIBDW`, so that the addon builds without its headers.
#if __has_include(<elfutils/libdwfl.h>) && __has_include(<gelf.h>)
#define PERF_NODE_HAS_LIBDW 1
#else
#define PERF_NODE_HAS_LIBDW 0
#endif

#include <string>

namespace perf_node {

// Empty when libdw and libelf are usable, else why not.
const std::string& LibdwError();

}  // namespace perf_node

#if PERF_NODE_HAS_LIBDW

#include <dwarf.h>
#include <elfutils/libdwfl.h>
#include <gelf.h>

#include <memory>

#include "support/shared_library.h"

namespace perf_node {

// Chosen once, so that all tables are of one copy.
const LibraryCopy& LibdwCopy();

// The base of a table of functions. libelf's are found through libdw, which links to it.
struct LibdwTable : SharedLibrary {
  LibdwTable() : SharedLibrary(LibdwCopy()) {}
};

struct Libdw : LibdwTable {
  PERF_NODE_LIBRARY_FUNCTION(elf_version);
  PERF_NODE_LIBRARY_FUNCTION(elf_begin);
  PERF_NODE_LIBRARY_FUNCTION(elf_compress);
  PERF_NODE_LIBRARY_FUNCTION(elf_end);
  PERF_NODE_LIBRARY_FUNCTION(elf_getdata);
  PERF_NODE_LIBRARY_FUNCTION(elf_getphdrnum);
  PERF_NODE_LIBRARY_FUNCTION(elf_getscn);
  PERF_NODE_LIBRARY_FUNCTION(elf_getshdrstrndx);
  PERF_NODE_LIBRARY_FUNCTION(elf_memory);
  PERF_NODE_LIBRARY_FUNCTION(elf_nextscn);
  PERF_NODE_LIBRARY_FUNCTION(elf_rawdata);
  PERF_NODE_LIBRARY_FUNCTION(elf_strptr);
  PERF_NODE_LIBRARY_FUNCTION(gelf_getchdr);
  PERF_NODE_LIBRARY_FUNCTION(gelf_getclass);
  PERF_NODE_LIBRARY_FUNCTION(gelf_getehdr);
  PERF_NODE_LIBRARY_FUNCTION(gelf_getphdr);
  PERF_NODE_LIBRARY_FUNCTION(gelf_getrela);
  PERF_NODE_LIBRARY_FUNCTION(gelf_getshdr);
  PERF_NODE_LIBRARY_FUNCTION(gelf_getsym);
  PERF_NODE_LIBRARY_FUNCTION(gelf_update_shdr);

  PERF_NODE_LIBRARY_FUNCTION(dwfl_begin);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_end);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_errmsg);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_module_getdwarf);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_module_getelf);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_module_getsym_info);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_module_getsymtab);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_module_info);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_report_end);
  PERF_NODE_LIBRARY_FUNCTION(dwfl_report_module);

  PERF_NODE_LIBRARY_FUNCTION(dwarf_attr);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_attr_integrate);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_begin_elf);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_child);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_cu_getdwarf);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_cu_info);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_end);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_filesrc);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_formstring);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_formudata);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_get_units);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_getelf);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_getsrc_die);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_getsrcfiles);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_haspc);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_lineno);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_linesrc);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_ranges);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_setalt);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_siblingof);
  PERF_NODE_LIBRARY_FUNCTION(dwarf_tag);
};

// Loads on first use, from any thread. Call its functions only when LibdwError() is empty.
const Libdw& Dw();

struct LibdwDeleter {
  void operator()(Dwfl* dwfl) const { Dw().dwfl_end(dwfl); }
  void operator()(Dwarf* dwarf) const { Dw().dwarf_end(dwarf); }
  void operator()(Elf* elf) const { Dw().elf_end(elf); }
};
using UniqueDwfl = std::unique_ptr<Dwfl, LibdwDeleter>;
using UniqueDwarf = std::unique_ptr<Dwarf, LibdwDeleter>;
using UniqueElf = std::unique_ptr<Elf, LibdwDeleter>;

}  // namespace perf_node

#endif
