#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <unordered_map>

#include "v8/heap/scripts.h"
#include "v8/log_file.h"
#include "v8/log_format.h"
#include "v8/v8_api.h"

namespace perf_node {

bool IsMainThread();

// Writes the code of every isolate that asks for it to the one log of the process. Events come on the threads of
// the isolates and of their garbage collectors. A failure ends the log, and the program never hears of it.
class Listener {
 public:
  // Never destroyed: workers may still compile while the process exits.
  static Listener& Get();

  // On the isolate's thread. The first caller decides where the log is (see LogFile) and how many bytes it may take.
  // With `existing`, the code that is there already is logged too. Gives 0 or an errno.
  int Add(void* isolate, const std::string& folder, size_t limit, bool existing);
  // The log closes with the last isolate.
  void Remove(void* isolate);
  // On a thread that has time: makes room in a log that is nearly full, so that no isolate has to stop for that.
  void CompactEarly() noexcept;

 private:
  Listener() = default;

  static void Handle(const JitEvent* event) noexcept;
  void LogCode(const JitEvent& event, code_log::Entry entry);
  void LogMap(v8::Script& script);
  void Log(void* isolate, code_log::Entry entry, std::string_view payload, std::string_view description = {});
  void Flush();
  [[nodiscard]] std::function<std::shared_ptr<code_log::LogFile>()> PlanSuccessor() const;
  void Replace(std::shared_ptr<code_log::LogFile> next);
  [[nodiscard]] uint64_t Now() const;

  std::mutex mutex_;
  std::unordered_map<void*, uint32_t> isolate_ids_;
  uint32_t last_isolate_id_ = 0;
  std::shared_ptr<code_log::LogFile> file_;
  std::string folder_;
  size_t limit_ = 0;
  int64_t time_namespace_offset_ = 0;
  // Entries wait here only during a heap walk. Otherwise each is written at once, so that a killed program loses none.
  std::string pending_;
  int heap_walks_ = 0;
};

}  // namespace perf_node
