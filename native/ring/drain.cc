#include "ring/drain.h"

#include <sys/epoll.h>
#include <sys/resource.h>

#include <array>
#include <cerrno>
#include <future>
#include <system_error>

#include "support/clock.h"
#include "support/thread.h"

namespace perf_node {
namespace {

// The longest that a record stays in a ring, and so the most that a killed recorder loses.
constexpr int kRoundIntervalMs = 250;
// The interval while a transformer needs samples quickly. The output of these short rounds is gathered, and written at
// the usual interval.
constexpr int kShortRoundMs = 8;
constexpr size_t kMostGathered = size_t{256} << 10;
// What the threads of `--threads` may hold together until the next round.
constexpr size_t kMostCopiedAhead = size_t{128} << 20;

// On Linux a nice value belongs to one thread. One that the user chose stays, and without CAP_SYS_NICE so does 0.
void RaiseOwnPriority() {
  constexpr int kNice = -15;
  if (getpriority(PRIO_PROCESS, 0) == 0) setpriority(PRIO_PROCESS, 0, kNice);
}

}  // namespace

Drain::Drain(Listener listener) : listener_(std::move(listener)), epoll_(epoll_create1(EPOLL_CLOEXEC)) {
  if (mailbox_.fd() < 0 || !epoll_.valid()) throw std::system_error(errno, std::generic_category());
  Watch(mailbox_.fd());
}

std::shared_ptr<Drain> Drain::Launch(Listener listener) {
  std::shared_ptr<Drain> drain(new Drain(std::move(listener)));
  // A recording of this process leaves the thread out by its name, so it must have that before any event is opened.
  std::promise<void> started;
  const auto named = started.get_future();
  StartThread("perf-node-ring", [drain, started = std::move(started)]() mutable {
    started.set_value();
    drain->Run();
  }).detach();
  named.wait();
  return drain;
}

void Drain::Run() {
  while (!closed_) {
    Wait();
    for (Order& order : mailbox_.Take()) {
      deliver_at_ = 0;
      std::visit([this](auto& typed) { Obey(typed); }, order);
    }
    if (!closed_ && !backlog_.full()) Round(false);
  }
  output_.reset();
  threads_.clear();
  rings_ = {};
  backlog_ = {};
  transformer_.reset();
  round_ = Bytes();
  epoll_ = {};
  std::exchange(listener_, {})({"closed"});
}

void Drain::Watch(int fd) {
  epoll_event interest{EPOLLIN, {}};
  interest.data.fd = fd;
  if (epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, fd, &interest) < 0)
    throw std::system_error(errno, std::generic_category());
}

// Every event is watched, not only those that own a ring: an event hangs up for good once its task has exited.
void Drain::Wait() {
  std::array<epoll_event, 64> ready{};
  const bool soon = InAHurry() || (output_ && output_->sink().has_spooled());
  const int count = epoll_wait(epoll_.get(), ready.data(), ready.size(), soon ? kShortRoundMs : kRoundIntervalMs);
  for (int i = 0; i < count; i++) {
    if ((ready[i].events & (EPOLLHUP | EPOLLERR)) == 0) continue;
    epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, ready[i].data.fd, nullptr);
    NoteHangup();
  }
}

void Drain::NoteHangup() {
  if (--live_events_ == 0) listener_({"ended"});
}

// After a failure nothing more is written to that output, so that it ends with a whole round.
void Drain::Guarded(const std::function<void()>& step) {
  if (failed_) return;
  try {
    step();
  } catch (const std::system_error& error) {
    failed_ = true;
    listener_({"failed", {}, error.code().value(), error.what()});
  } catch (const std::exception& error) {
    failed_ = true;
    listener_({"failed", {}, 0, error.what()});
  }
}

void Drain::Round(bool flush) {
  Guarded([this, flush] {
    if (transformer_) {
      // In place: to copy samples with their stacks would cost more than to unwind them.
      const RecordSpans first = LendCopies(rings_.Lend());
      transformer_->Transform(first, LendCopies(rings_.Lend()), flush, round_);
      rings_.Release();
    } else {
      rings_.MoveTo(round_);
      for (const auto& [data, size] : LendCopies({})) round_.insert(round_.end(), data, data + size);
    }
    for (const auto& thread : threads_) thread->Release();
    if (output_) output_->sink().Unspool();
    const int64_t now = MonotonicNs();
    if (InAHurry() && !flush && now < deliver_at_ && round_.size() < kMostGathered) return;
    deliver_at_ = now + int64_t{kRoundIntervalMs} * 1'000'000;
    Deliver(round_);
    round_.clear();
  });
}

// Adds the records of the other threads' rings.
RecordSpans Drain::LendCopies(RecordSpans spans) {
  for (const auto& thread : threads_) thread->Lend(spans);
  return spans;
}

void Drain::Deliver(Bytes& round) {
  if (round.empty()) return;
  mappings_.Scan(round);
  if (!output_) return backlog_.Add(round);
  backlog_.Remember(round);
  output_->WriteRound(round);
  if (output_->JustReachedLimit()) listener_({"limit"});
}

Totals Drain::CurrentTotals() const {
  Totals totals = output_ ? output_->totals() : Totals{};
  totals.expired_losses = backlog_.expired_losses();
  totals.ring_was_full = rings_.AnyWasFull();
  for (const auto& thread : threads_) totals.ring_was_full |= thread->AnyWasFull();
  return totals;
}

void Drain::Obey(Start& order) {
  if (order.raises_priority) RaiseOwnPriority();
  rings_ = std::move(order.rings);
  backlog_ = std::move(order.backlog);
  transformer_ = std::move(order.transformer);
  live_events_ = rings_.events().size();
  Guarded([this, &order] {
    for (const auto& event : rings_.events()) Watch(event->get());
    StartThreads(std::move(order.threads));
  });
}

// They are started from this thread, which has no event for them to inherit.
void Drain::StartThreads(std::vector<RingThread::Plan> plans) {
  const RingThread::Callbacks callbacks{[this] { Post(Wake{}); }, [this] { Post(Hangup{}); }};
  for (RingThread::Plan& plan : plans) {
    live_events_ += plan.rings.events().size();
    threads_.push_back(std::make_unique<RingThread>(std::move(plan), kMostCopiedAhead / plans.size(), callbacks));
    if (!threads_.back()->is_pinned()) listener_({"unpinned"});
  }
}

void Drain::Obey(Attach& order) {
  Guarded([this, &order] {
    Output& output = output_.emplace(std::move(order.sink), order.settings);
    output.WritePrologue(order.prologue);
    backlog_.Replay([&output](Bytes& round) { output.WriteRound(round); });
    if (output.JustReachedLimit()) listener_({"limit"});
  });
}

// Appended records go out with the round that follows them: a round of their own would tell readers that the rings
// had been emptied once more than they were.
void Drain::Obey(Append& order) {
  Guarded([this, &order] {
    if (transformer_) transformer_->Observe(order.records.data(), order.records.size());
    round_.insert(round_.end(), order.records.begin(), order.records.end());
  });
}

void Drain::Obey(Mark& /*order*/) {
  if (output_) output_->RequestMark();
}

void Drain::Obey(Flush& /*order*/) {
  Round(true);
  listener_({"flushed", CurrentTotals()});
}

void Drain::Obey(Detach& /*order*/) {
  Round(true);
  if (output_) Guarded([this] { output_->sink().Unspool(0); });
  const Totals totals = CurrentTotals();
  output_.reset();
  if (transformer_) transformer_->EndFile();
  if (std::exchange(failed_, false)) round_.clear();
  listener_({"detached", totals});
}

void Drain::Obey(Close& /*order*/) {
  if (output_) Round(true);
  closed_ = true;
}

}  // namespace perf_node
