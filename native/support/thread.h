#pragma once

#include <pthread.h>

#include <csignal>
#include <thread>
#include <utility>

namespace perf_node {

// Starts a named thread with all signals blocked: the host's signals are not ours to handle, and SIGPIPE and SIGXFSZ
// must become errors. The thread inherits the mask, so it is never unblocked. Throws std::system_error.
template <typename Work>
std::thread StartThread(const char* name, Work work) {
  struct Blocked {
    Blocked() {
      sigset_t all;
      sigfillset(&all);
      pthread_sigmask(SIG_BLOCK, &all, &before);
    }
    Blocked(const Blocked&) = delete;
    Blocked& operator=(const Blocked&) = delete;
    ~Blocked() { pthread_sigmask(SIG_SETMASK, &before, nullptr); }
    sigset_t before{};
  } const blocked;
  return std::thread([name, work = std::move(work)]() mutable {
    pthread_setname_np(pthread_self(), name);
    work();
  });
}

}  // namespace perf_node
