#include "v8/listener.h"

#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <optional>
#include <set>
#include <system_error>
#include <unordered_set>

#include "support/clock.h"
#include "support/proc_text.h"
#include "v8/log_compaction.h"
#include "v8/log_entries.h"

namespace perf_node {
namespace {

using code_log::Entry;
using code_log::Header;
using code_log::LogFile;

constexpr size_t kBatchSize = size_t{64} << 10;
constexpr int64_t kSecond = 1'000'000'000;
// After describing this many pieces of code, ask the kernel again which pages are readable.
constexpr unsigned kTrustInPages = 512;

// The time given to the code that a preload's heap walk finds. That code has been there since the thread started, so it
// is backdated to name earlier samples too.
thread_local std::optional<uint64_t> walk_time;

// Set during the main thread's heap walk. It collects Node's start-up scripts (node:internal/main/).
thread_local std::set<std::string>* startup_scripts = nullptr;

void NoteIfStartupScript(std::string_view name) {
  constexpr std::string_view kNoNameAndFolder = ":~ node:internal/main/";
  constexpr std::string_view kTop = ":1:1";
  const size_t colon = name.find(':');
  if (colon == std::string_view::npos || name.substr(colon, kNoNameAndFolder.size()) != kNoNameAndFolder) return;
  if (name.size() <= code_log::kMaxName && name.substr(name.size() - kTop.size()) == kTop)
    startup_scripts->emplace(name);
}

// Reads the heap of one isolate, on its own thread, while it waits for our handler.
class OwnHeap {
 public:
  explicit OwnHeap(std::shared_ptr<const v8::Layout> layout) : decoder_(std::move(layout), memory_) {}

  std::optional<v8::Description> Describe(const JitEvent& event) {
    uint64_t function = reinterpret_cast<uint64_t>(event.script);
    if (++described_ % kTrustInPages == 0) memory_.Refresh();
    // In a build with direct handles this is the tagged object. In others it is the address of a slot that holds it.
    if (!v8::Heap::IsObject(function) && !memory_.Read(function, &function, sizeof function)) return std::nullopt;
    const auto code = decoder_.CodeAt(reinterpret_cast<uint64_t>(event.start));
    return code ? decoder_.DescribeCode(function, *code) : decoder_.DescribeFunction(function);
  }

 private:
  v8::OwnMemory memory_;
  v8::Decoder decoder_;
  unsigned described_ = 0;
};

// A plain pointer, since the main thread may compile after its thread-local objects have been destroyed.
thread_local OwnHeap* own_heap = nullptr;

// In nanoseconds, rounded down to a clock tick. An age that is too high could backdate this thread's code into the life
// of an earlier worker that used the same addresses.
uint64_t ThreadAge() {
  constexpr int kStartTimeField = 22;
  const ProcText text = ReadProc("/proc/thread-self/stat");
  const char* at = std::strrchr(text.data(), ')');
  for (int field = 2; at != nullptr && field < kStartTimeField; field++) at = std::strchr(at + 1, ' ');
  timespec now{};
  if (at == nullptr || clock_gettime(CLOCK_BOOTTIME, &now) != 0) return 0;
  const int64_t start = (std::strtoll(at, nullptr, 10) + 1) * (kSecond / sysconf(_SC_CLK_TCK));
  return static_cast<uint64_t>(std::max<int64_t>(now.tv_sec * kSecond + now.tv_nsec - start, 0));
}

}  // namespace

bool IsMainThread() { return syscall(SYS_gettid) == getpid(); }

Listener& Listener::Get() {
  static auto* const listener = new Listener();
  return *listener;
}

int Listener::Add(void* isolate, const std::string& folder, size_t limit, bool existing) {
  {
    const std::lock_guard lock(mutex_);
    if (file_ == nullptr) {
      try {
        file_ = std::make_shared<LogFile>(folder, limit);
      } catch (const std::system_error& error) {
        return error.code().value();
      }
      folder_ = folder;
      limit_ = limit;
      time_namespace_offset_ = TimeNamespaceOffset();
    }
    if (!folder.empty()) {
      const uint64_t age = last_isolate_id_ == 0 ? UINT64_MAX : ThreadAge();
      const uint64_t now = Now();
      walk_time = now - std::min(age, now);
    }
    isolate_ids_.emplace(isolate, ++last_isolate_id_);
    heap_walks_++;
  }
  delete std::exchange(own_heap, nullptr);
  if (auto layout = V8Api::Get().MakeLayout()) own_heap = new OwnHeap(std::move(layout));
  std::set<std::string> scripts;
  if (IsMainThread()) startup_scripts = &scripts;
  V8Api::Get().Listen(isolate, Handle, existing);
  startup_scripts = nullptr;
  // The start-up script started before the listener, so it has no code address. Only an embedder has several.
  if (scripts.size() == 1) {
    const std::string& name = *scripts.begin();
    Log(isolate, {Entry::kStartup, 0, 0, 0, 0, 1, static_cast<uint32_t>(name.size())}, name);
  }
  const std::lock_guard lock(mutex_);
  heap_walks_--;
  walk_time.reset();
  Flush();
  return 0;
}

bool Listener::StandBy(const std::string& folder, bool may_set_flag) {
  const std::lock_guard lock(mutex_);
  if (last_isolate_id_ > 0) {
    // A new worker's code may reuse addresses that the log gives to WebAssembly. Only newer entries can replace those
    // names, so stop standing by once the log has any entry.
    if (file_ == nullptr || file_->size() > sizeof(Header)) stands_by_ = false;
    return stands_by_;
  }
  auto reader = v8::ReaderStatus::Open(folder);
  if (reader == nullptr || reader->NeedsHelp()) return false;
  reader_ = std::move(reader);
  may_set_flag_ = may_set_flag;
  stands_by_ = true;
  // process.exit() runs no cleanup hook.
  std::atexit([] { Get().WaitForReader(); });
  return true;
}

void Listener::WaitForReader() {
  std::unique_lock lock(mutex_);
  if (reader_ == nullptr || isolate_ids_.empty()) return;
  lock.unlock();
  reader_->WaitForReader();
}

bool Listener::LeavesToReader(const JitEvent& event) {
  if (!stands_by_ || event.code_type == JitEvent::kWebAssembly) return false;
  // Change the flag only on kAdded. Other events may come in the middle of a garbage collection.
  if (event.type != JitEvent::kAdded || !reader_->NeedsHelp()) return true;
  if (stands_by_.exchange(false) && may_set_flag_) V8Api::Get().SeparateInterpretedFrames();
  return false;
}

void Listener::Remove(void* isolate) {
  delete std::exchange(own_heap, nullptr);
  const std::lock_guard lock(mutex_);
  isolate_ids_.erase(isolate);
  if (isolate_ids_.empty()) file_.reset();
}

void Listener::Handle(const JitEvent* event) noexcept {
  if (event->type == JitEvent::kAdded && startup_scripts != nullptr) {
    NoteIfStartupScript({event->name.text, event->name.length});
  }
  if (event->type > JitEvent::kMoved || Get().LeavesToReader(*event)) return;
  // Skip bytecode. No return address points into it, and the heap reader names interpreted frames itself.
  if (event->code_type == JitEvent::kBytecode || event->size == 0) return;
  const int saved_errno = errno;
  Entry entry{};
  const auto start = reinterpret_cast<uint64_t>(event->start);
  entry.code_size = static_cast<uint32_t>(event->size);
  if (event->type == JitEvent::kAdded) {
    entry.kind = Entry::kCode;
    entry.address = start;
    entry.detail = static_cast<uint32_t>(std::min(event->name.length, code_log::kMaxName));
    Get().LogCode(*event, entry);
  } else {
    entry.kind = Entry::kMove;
    entry.address = reinterpret_cast<uint64_t>(event->new_start);
    Get().Log(event->isolate, entry, {reinterpret_cast<const char*>(&start), sizeof start});
  }
  errno = saved_errno;
}

void Listener::LogCode(const JitEvent& event, Entry entry) {
  const bool describable = own_heap != nullptr && event.script != nullptr && event.code_type == JitEvent::kMachineCode;
  const auto description = describable ? own_heap->Describe(event) : std::nullopt;
  if (!description) return Log(event.isolate, entry, {event.name.text, entry.detail});
  for (const v8::Function& function : description->functions) LogMap(*function.script);
  entry.kind = Entry::kDescribed;
  Log(event.isolate, entry, {event.name.text, entry.detail}, code_log::Encode(*description));
}

void Listener::LogMap(v8::Script& script) {
  if (script.map.empty()) return;
  const std::lock_guard lock(mutex_);
  // Skip a large map: compaction frees only a quarter of the limit.
  if (file_ != nullptr && script.map.size() < limit_ / 8) code_log::AppendMap(pending_, script, 0);
  script.map = std::string();
}

void Listener::Log(void* isolate, Entry entry, std::string_view payload, std::string_view description) {
  const std::lock_guard lock(mutex_);
  const auto id = isolate_ids_.find(isolate);
  if (file_ == nullptr || id == isolate_ids_.end()) return;
  entry.isolate = id->second;
  // The time is read under the lock, which keeps the log in time order except for backdated heap walks.
  entry.time = walk_time ? *walk_time : Now();
  code_log::AppendEntry(pending_, entry, payload, description);
  if (heap_walks_ == 0 || pending_.size() >= kBatchSize) Flush();
}

void Listener::Flush() {
  if (file_ == nullptr) return;
  int failure = 0;
  try {
    if (file_->size() + pending_.size() > limit_) Replace(PlanSuccessor()());
    const size_t batches = file_->size() / kBatchSize;
    file_->Append(pending_);
    if (file_->size() / kBatchSize != batches && file_->Abandoned()) failure = ENOENT;
  } catch (const std::system_error& error) {
    failure = error.code().value();
  } catch (const std::bad_alloc&) {
    failure = ENOMEM;
  }
  pending_.clear();
  if (failure == 0) return;
  file_->End(failure, Now());
  file_.reset();
}

void Listener::CompactEarly() noexcept {
  // Declared first, so that freeing its pages comes after the lock is released.
  std::shared_ptr<LogFile> old;
  std::shared_ptr<LogFile> next;
  try {
    std::unique_lock lock(mutex_);
    if (file_ == nullptr || file_->size() < limit_ / 8 * 7) return;
    old = file_;
    const size_t seen = old->size();
    const auto make_successor = PlanSuccessor();
    lock.unlock();
    next = make_successor();
    lock.lock();
    if (file_ == old) {
      next->Append(old->Read(seen, old->size()));
      Replace(next);
      return;
    }
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): Flush tries again at the limit
  }
  if (next != nullptr) next->Remove();
}

// Call it under the lock. The returned function needs no lock, and makes a compacted copy of the log as it is now.
std::function<std::shared_ptr<LogFile>()> Listener::PlanSuccessor() const {
  std::unordered_set<uint32_t> live;
  for (const auto& [isolate, id] : isolate_ids_) live.insert(id);
  return [live, file = file_, size = file_->size(), folder = folder_, limit = limit_] {
    const std::string entries = code_log::Compact(file->Read(sizeof(Header), size), live, limit / 4 * 3 - kBatchSize);
    auto next = std::make_shared<LogFile>(folder, limit);
    next->Append(entries);
    return next;
  };
}

// A new file rather than a rewritten one, so that a recorder can read the old one to its end.
void Listener::Replace(std::shared_ptr<LogFile> next) {
  file_->End(Header::kReplaced, Now());
  file_->Remove();
  file_ = std::move(next);
}

uint64_t Listener::Now() const { return static_cast<uint64_t>(MonotonicNs() - time_namespace_offset_); }

}  // namespace perf_node
