#pragma once

#include <cstdint>
#include <string>
#include <vector>

// libpfm4, which knows the vendors' names for their events. Any thread may call these.
namespace perf_node::pfm {

struct Encoding {
  // libpfm4's PFM_ERR_ code and its text; 0 on success.
  int status = 0;
  std::string error;
  // The event is one of the kernel's generic ones, which libpfm4 also names.
  bool generic = false;
  // The CPU that the text asked for, or -1.
  int cpu = -1;
  // The bytes of a perf_event_attr.
  std::vector<uint8_t> attr;
};

struct Event {
  std::string pmu;
  bool core;
  std::string name;
  // Empty for an event that has no unit masks.
  std::string mask;
  std::string description;
};

// Empty if the library loaded. Otherwise Encode fails and Events is empty.
const std::string& LoadError();

Encoding Encode(const std::string& text);

// One entry for each unit mask of each event of the processor's PMUs.
std::vector<Event> Events();

}  // namespace perf_node::pfm
