#pragma once

#include <atomic>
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
#include "v8/reader_status.h"
#include "v8/v8_api.h"

namespace perf_node {

bool IsMainThread();

// Logs the code of every added isolate to the process's single log. Events arrive on the threads of the isolates and of
// their garbage collectors. A failure ends the log, and is never reported to the program.
class Listener {
 public:
  // Never destroyed: workers may still compile while the process exits.
  static Listener& Get();

  // On the isolate's thread. The first caller decides where the log is (see LogFile) and how many bytes it may take.
  // With `existing`, the code that is there already is logged too. Gives 0 or an errno.
  int Add(void* isolate, const std::string& folder, size_t limit, bool existing);
  // Before Add. Leaves JavaScript to the recorder's reader, which costs the program nothing, and logs only
  // WebAssembly until the reader needs help. From then on it logs all new code, and with `may_set_flag` it gives new
  // interpreted functions addresses of their own. False if there is no such reader, or it needs help already.
  bool StandBy(const std::string& folder, bool may_set_flag);
  // Call it before a heap is destroyed, so that the reader can finish naming the code that was left to it.
  void WaitForReader();
  // The log closes with the last isolate.
  void Remove(void* isolate);
  // Compacts a log that is nearly full. Call it on a background thread, so that no isolate has to pause for it.
  void CompactEarly() noexcept;

 private:
  Listener() = default;

  static void Handle(const JitEvent* event) noexcept;
  bool LeavesToReader(const JitEvent& event);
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

  // These two are set once, before any event.
  std::shared_ptr<const v8::ReaderStatus> reader_;
  bool may_set_flag_ = false;
  std::atomic<bool> stands_by_ = false;
};

}  // namespace perf_node
