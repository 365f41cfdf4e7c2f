#pragma once

#include <napi.h>

#include <utility>

namespace perf_node {

// Runs `work()` in Node's thread pool, and resolves with `finish(env, result)`, which runs on the JS thread again.
// `work` must own all that it uses, and touch nothing of JS.
template <typename Work, typename Finish>
Napi::Promise InBackground(Napi::Env env, Work work, Finish finish) {
  class Worker : public Napi::AsyncWorker {
   public:
    Worker(Napi::Promise::Deferred deferred, Work work, Finish finish)
        : AsyncWorker(deferred.Env()), deferred_(deferred), work_(std::move(work)), finish_(std::move(finish)) {}

   private:
    void Execute() override { result_ = work_(); }
    void OnOK() override { deferred_.Resolve(finish_(Env(), std::move(result_))); }
    void OnError(const Napi::Error& error) override { deferred_.Reject(error.Value()); }

    Napi::Promise::Deferred deferred_;
    Work work_;
    Finish finish_;
    decltype(std::declval<Work>()()) result_{};
  };
  const auto deferred = Napi::Promise::Deferred::New(env);
  // The worker deletes itself once it has settled the promise.
  (new Worker(deferred, std::move(work), std::move(finish)))->Queue();
  return deferred.Promise();
}

}  // namespace perf_node
