#pragma once

#include <sys/types.h>

#include <string>

#include "support/unique_fd.h"

namespace perf_node {

// Removes a definition from tracefs's uprobe_events when destroyed, on any thread. The kernel does not remove it when
// we die, and refuses to while an event uses it, so a watcher shell stands by to do it for us.
class ProbeRemoval {
 public:
  // `control` is uprobe_events, open for appending, and `command` the line that removes the definition.
  ProbeRemoval(UniqueFd control, std::string command);
  ProbeRemoval(const ProbeRemoval&) = delete;
  ProbeRemoval& operator=(const ProbeRemoval&) = delete;
  ~ProbeRemoval();

 private:
  UniqueFd control_;
  std::string command_;
  UniqueFd lifeline_;
  pid_t watcher_ = 0;  // stays 0 where there is no shell
};

}  // namespace perf_node
