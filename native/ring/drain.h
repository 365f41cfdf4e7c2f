#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "ring/backlog.h"
#include "ring/mailbox.h"
#include "ring/mapping_watch.h"
#include "ring/output.h"
#include "ring/ring_set.h"
#include "ring/ring_thread.h"
#include "ring/transformer.h"

namespace perf_node {

// The thread that empties the rings of one recording. It is detached and keeps this object alive, so nobody ever
// waits for it, even when it is stuck on a full pipe. src/native/ring.ts explains each order and notice.
class Drain {
 public:
  struct Start {
    RingSet rings;
    std::vector<RingThread::Plan> threads;
    Backlog backlog;
    std::shared_ptr<RecordTransformer> transformer;
    bool raises_priority;
  };
  struct Attach {
    Sink sink;
    OutputSettings settings;
    Bytes prologue;
  };
  struct Append {
    Bytes records;
  };
  struct Mark {};
  struct Flush {};
  struct Detach {};
  struct Close {};
  // These two come from a RingThread.
  struct Wake {};
  struct Hangup {};
  using Order = std::variant<Start, Attach, Append, Mark, Flush, Detach, Close, Wake, Hangup>;

  struct Notice {
    const char* kind;
    Totals totals{};
    int error_number = 0;
    std::string message{};
  };
  // Called on the drain thread.
  using Listener = std::function<void(Notice)>;

  // Throws std::system_error.
  static std::shared_ptr<Drain> Launch(Listener listener);

  // For the JS thread.
  void Post(Order order) { mailbox_.Post(std::move(order)); }
  Bytes TakeMappings() { return mappings_.Take(); }

 private:
  explicit Drain(Listener listener);

  void Run();
  void Wait();
  void Round(bool flush);
  RecordSpans LendCopies(RecordSpans spans);
  void StartThreads(std::vector<RingThread::Plan> plans);
  void NoteHangup();
  void Deliver(Bytes& round);
  void Guarded(const std::function<void()>& step);
  void Watch(int fd);
  [[nodiscard]] bool InAHurry() const { return transformer_ && transformer_->in_a_hurry(); }
  [[nodiscard]] Totals CurrentTotals() const;
  void Obey(Start& order);
  void Obey(Attach& order);
  void Obey(Append& order);
  void Obey(Mark& order);
  void Obey(Flush& order);
  void Obey(Detach& order);
  void Obey(Close& order);
  void Obey(Wake& /*order*/) {}
  void Obey(Hangup& /*order*/) { NoteHangup(); }

  Mailbox<Order> mailbox_;
  MappingWatch mappings_;

  // The rest belongs to the drain thread.
  Listener listener_;
  UniqueFd epoll_;
  RingSet rings_;
  std::vector<std::unique_ptr<RingThread>> threads_;
  size_t live_events_ = 0;
  std::shared_ptr<RecordTransformer> transformer_;
  Backlog backlog_;
  std::optional<Output> output_;
  Bytes round_;
  int64_t deliver_at_ = 0;
  bool failed_ = false;
  bool closed_ = false;
};

}  // namespace perf_node
