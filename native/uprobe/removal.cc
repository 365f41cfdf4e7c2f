#include "uprobe/removal.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <system_error>
#include <utility>

#include "support/thread.h"

namespace perf_node {
namespace {

// The watcher exits if it reads a line. At end of input it removes the probe, retrying for 30 seconds because a dying
// process may close its events later.
constexpr const char* kWatcherScript =
    "cd /; read -r _ && exit; n=0; until echo \"$1\" || [ $((n += 1)) = 300 ]; do sleep 0.1; done";

// Starts the watcher in its own session, so that Ctrl-C or a hang-up does not kill it with us. Returns 0 on failure.
pid_t StartWatcher(int input, int control, const std::string& command) {
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_adddup2(&files, input, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&files, control, STDOUT_FILENO);
  posix_spawn_file_actions_addopen(&files, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
  posix_spawnattr_t settings;
  posix_spawnattr_init(&settings);
  posix_spawnattr_setflags(&settings, POSIX_SPAWN_SETSID);

  std::array<std::string, 6> words{"sh", "-c", kWatcherScript, "perf-node-uprobe", command, "PATH=/usr/bin:/bin"};
  const std::array<char*, 6> argv{words[0].data(), words[1].data(), words[2].data(), words[3].data(), words[4].data()};
  const std::array<char*, 2> environment{words[5].data()};
  pid_t pid = 0;
  const int error = posix_spawn(&pid, "/bin/sh", &files, &settings, argv.data(), environment.data());
  posix_spawnattr_destroy(&settings);
  posix_spawn_file_actions_destroy(&files);
  return error == 0 ? pid : 0;
}

void Reap(pid_t pid) {
  while (waitpid(pid, nullptr, 0) < 0 && errno == EINTR) {
  }
}

}  // namespace

ProbeRemoval::ProbeRemoval(UniqueFd control, std::string command)
    : control_(std::move(control)), command_(std::move(command)) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) return;
  lifeline_ = UniqueFd(ends[0]);
  watcher_ = StartWatcher(UniqueFd(ends[1]).get(), control_.get(), command_);
}

ProbeRemoval::~ProbeRemoval() {
  // The probe stays busy while a child that has not yet called exec holds a copy of an event.
  const bool is_busy = write(control_.get(), command_.data(), command_.size()) < 0 && errno == EBUSY;
  if (watcher_ == 0) return;
  if (!is_busy) send(lifeline_.get(), "\n", 1, MSG_NOSIGNAL);
  shutdown(lifeline_.get(), SHUT_WR);
  if (is_busy) {
    try {
      StartThread("perf-node-reap", [pid = watcher_] { Reap(pid); }).detach();
      return;
    } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): then this thread waits
    }
  }
  Reap(watcher_);
}

}  // namespace perf_node
