#include <sys/prctl.h>

#include <csignal>
#include <memory>
#include <mutex>
#include <optional>
#include <system_error>

#include "process/held_child.h"
#include "support/area.h"
#include "support/arguments.h"
#include "support/clock.h"
#include "support/thread.h"

namespace perf_node {
namespace {

Napi::Value Describe(Napi::Env env, const ChildOutcome& outcome) {
  const auto result = Napi::Object::New(env);
  result.Set("failedStep", static_cast<int>(outcome.failed_step));
  result.Set("errno", outcome.error);
  result.Set("exitCode", outcome.exit_code);
  result.Set("signal", outcome.signal);
  result.Set("elapsedNs", outcome.started_ns == 0 ? 0 : outcome.ended_ns - outcome.started_ns);
  result.Set("userNs", ToNs(outcome.usage.ru_utime));
  result.Set("systemNs", ToNs(outcome.usage.ru_stime));
  result.Set("cpuBeforeExecNs", outcome.cpu_before_exec_ns);
  result.Set("peakBytes", outcome.has_own_peak ? outcome.usage.ru_maxrss * 1024 : 0);
  return result;
}

// Carries news from the child's thread to JS. That thread may outlive the JS environment, which frees the
// thread-safe function when it ends; the lock keeps the two apart.
class Messenger {
 public:
  static std::shared_ptr<Messenger> Create(const Napi::Function& callback) {
    auto messenger = std::make_shared<Messenger>();
    messenger->function_ =
        Napi::ThreadSafeFunction::New(callback.Env(), callback, "perf-node workload", 0, 1, [messenger](Napi::Env) {
          const std::lock_guard lock(messenger->mutex_);
          messenger->open_ = false;
        });
    return messenger;
  }

  void Send(const std::optional<ChildOutcome>& outcome) {
    const std::lock_guard lock(mutex_);
    if (!open_) return;
    open_ = function_.NonBlockingCall([outcome](Napi::Env env, Napi::Function callback) {
      try {
        callback.Call({outcome ? Describe(env, *outcome) : env.Undefined()});
      } catch (const Napi::Error&) {  // NOLINT(bugprone-empty-catch): the worker is being terminated
      }
    }) == napi_ok;
  }

  void Close() {
    const std::lock_guard lock(mutex_);
    if (open_) function_.Release();
    open_ = false;
  }

 private:
  std::mutex mutex_;
  bool open_ = true;
  Napi::ThreadSafeFunction function_;
};

ChildPlan ReadPlan(const Napi::Object& options) {
  ChildPlan plan;
  plan.program = AsString(options.Get("program"));
  plan.arguments = AsStrings(options.Get("argv"));
  plan.environment = AsStrings(options.Get("environment"));
  plan.directory = AsString(options.Get("directory"));
  const auto descriptors = AsView<int32_t>(options.Get("descriptors"), napi_int32_array);
  plan.descriptors.assign(descriptors.begin(), descriptors.end());
  plan.descriptor_limit = options.Get("descriptorLimit").As<Napi::Number>().Uint32Value();
  plan.measures_peak = options.Get("measuresPeak").ToBoolean();
  return plan;
}

class Child : public Napi::ObjectWrap<Child> {
 public:
  explicit Child(const Napi::CallbackInfo& info)
      : ObjectWrap(info), child_(std::make_shared<HeldChild>(ReadPlan(info[0].As<Napi::Object>()))) {
    const auto messenger = Messenger::Create(info[1].As<Napi::Function>());
    try {
      // The thread stays until it has reaped the child, so that even a terminated worker leaves no zombie.
      StartThread("perf-node-child", [child = child_, messenger] {
        messenger->Send(child->Run([&] { messenger->Send(std::nullopt); }));
        messenger->Close();
      }).detach();
      pid_ = child_->WaitUntilHeld();
    } catch (const std::system_error& error) {
      messenger->Send(ChildOutcome{ChildStep::kClone, error.code().value()});
      messenger->Close();
    }
  }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() override { child_->Cancel(); }

  static Napi::Function Define(Napi::Env env) {
    return DefineClass(env, "Child",
                       {InstanceMethod<&Child::Pid>("pid"), InstanceMethod<&Child::Release>("release"),
                        InstanceMethod<&Child::Cancel>("cancel"), InstanceMethod<&Child::Kill>("kill")});
  }

 private:
  Napi::Value Pid(const Napi::CallbackInfo& info) { return Napi::Number::New(info.Env(), pid_); }
  void Release(const Napi::CallbackInfo& /*info*/) { child_->Release(); }
  void Cancel(const Napi::CallbackInfo& /*info*/) { child_->Cancel(); }
  void Kill(const Napi::CallbackInfo& info) { child_->Kill(AsInt(info[0])); }

  std::shared_ptr<HeldChild> child_;
  pid_t pid_ = 0;
};

void DieBySignal(const Napi::CallbackInfo& info) {
  const int number = AsInt(info[0]);
  // The crash was the workload's; a core of ours would only mislead.
  prctl(PR_SET_DUMPABLE, 0);
  static_cast<void>(signal(number, SIG_DFL));
  sigset_t just_this;
  sigemptyset(&just_this);
  sigaddset(&just_this, number);
  pthread_sigmask(SIG_UNBLOCK, &just_this, nullptr);
  static_cast<void>(raise(number));
}

void Export(Napi::Env env, Napi::Object exports) {
  exports.Set("Child", Child::Define(env));
  exports.Set("dieBySignal", Napi::Function::New<DieBySignal>(env));
}

const Area kArea("process", Export);

}  // namespace
}  // namespace perf_node
