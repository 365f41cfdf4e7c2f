// Measures a thread's CPU time without a system call, as long as the thread has not been switched out.
#include <linux/perf_event.h>
#include <sys/mman.h>
#include <unistd.h>

#include <memory>

#include "events/descriptors_binding.h"
#include "support/area.h"
#include "support/arguments.h"
#include "support/clock.h"

namespace perf_node {
namespace {

// Detects switches by the `lock` of a task-clock event's page, which changes each time the thread is scheduled in.
class Stopwatch {
 public:
  // The mapping keeps the event open. It fails when the allowance of locked memory is used up.
  explicit Stopwatch(int event) : page_(mmap(nullptr, bytes_, PROT_READ, MAP_SHARED, event, 0)) {}
  Stopwatch(const Stopwatch&) = delete;
  Stopwatch& operator=(const Stopwatch&) = delete;
  ~Stopwatch() { Close(); }

  // Nanoseconds since the last call, or -1 if the caller must ask the kernel.
  int64_t Lap() {
    if (page_ == MAP_FAILED) return -1;
    // Read the clock before the lock, so that an unchanged lock covers all the time up to `now`.
    const int64_t now = MonotonicNs();
    const uint32_t lock = __atomic_load_n(&static_cast<perf_event_mmap_page*>(page_)->lock, __ATOMIC_SEQ_CST);
    const int64_t lap = now - last_;
    last_ = now;
    if (lock == lock_ && now < trusted_until_) return lap;
    lock_ = lock;
    // Read the clock again, because a switch may have come between the two readings above.
    last_ = MonotonicNs();
    trusted_until_ = last_ + kTrustedNs;
    return -1;
  }

  void Close() {
    if (page_ != MAP_FAILED) munmap(page_, bytes_);
    page_ = MAP_FAILED;
  }

 private:
  // Ask the kernel at least this often: NTP adjusts the monotonic clock but not the scheduler's, so they drift.
  static constexpr int64_t kTrustedNs = 10'000'000;

  size_t bytes_ = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  void* page_;
  uint32_t lock_ = 0;
  int64_t last_ = 0;
  int64_t trusted_until_ = 0;
};

Napi::Value Create(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const auto watch = std::make_shared<Stopwatch>(ShareDescriptor(info[0], AsInt(info[1]))->get());
  const auto lap = [watch](const Napi::CallbackInfo& call) {
    return Napi::Number::New(call.Env(), static_cast<double>(watch->Lap()));
  };
  const auto result = Napi::Object::New(env);
  result.Set("lap", Napi::Function::New(env, lap));
  result.Set("close", Napi::Function::New(env, [watch](const Napi::CallbackInfo& /*call*/) { watch->Close(); }));
  return result;
}

void Export(Napi::Env env, Napi::Object exports) { exports.Set("create", Napi::Function::New<Create>(env)); }

const Area kArea("stopwatch", Export);

}  // namespace
}  // namespace perf_node
