#pragma once

#include <sys/eventfd.h>

#include <mutex>
#include <utility>
#include <vector>

#include "support/unique_fd.h"

namespace perf_node {

// Carries messages to a thread that polls `fd()`.
template <typename Message>
class Mailbox {
 public:
  [[nodiscard]] int fd() const { return bell_.get(); }

  void Post(Message message) {
    {
      const std::lock_guard lock(mutex_);
      messages_.push_back(std::move(message));
    }
    eventfd_write(bell_.get(), 1);
  }

  std::vector<Message> Take() {
    eventfd_t rings = 0;
    eventfd_read(bell_.get(), &rings);
    const std::lock_guard lock(mutex_);
    return std::exchange(messages_, {});
  }

 private:
  UniqueFd bell_{eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)};
  std::mutex mutex_;
  std::vector<Message> messages_;
};

}  // namespace perf_node
