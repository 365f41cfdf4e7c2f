#include "unwind/auto/sample_rewriter.h"

#if PERF_NODE_HAS_LIBDW

#include <algorithm>

#include "support/clock.h"

namespace perf_node {
namespace {

constexpr size_t kMostFrames = 4096;
constexpr size_t kShortestMark = 2;
constexpr int64_t kTellAgainNs = 30'000'000'000;

void Append(Bytes& out, const void* data, size_t size) {
  const auto* bytes = static_cast<const uint8_t*>(data);
  out.insert(out.end(), bytes, bytes + size);
}

bool IsAddress(uint64_t entry) { return entry < static_cast<uint64_t>(PERF_CONTEXT_MAX); }

}  // namespace

SampleRewriter::SampleRewriter(const Machine& machine, std::vector<RecordedEvent> events, const Settings& settings)
    : machine_(machine), events_(std::move(events)), settings_(settings), processes_(machine) {
  if (settings.heap_clock) readers_.emplace(machine, *settings.heap_clock, settings.log_folder);
}

void SampleRewriter::EndFile() {
  told_again_at_ = MonotonicNs();
  if (readers_) readers_->TellAllAgain();
}

void SampleRewriter::Observe(const uint8_t* records, size_t size) {
  ForEachRecord(records, size, [&](const RecordView& record) { processes_.Follow(record, true); });
}

// A scan of the rings may miss a mapping made on one CPU, yet find a sample that needs it on another. The mapping was
// in its ring before the sample was taken, so the second scan finds it.
void SampleRewriter::Transform(const RecordSpans& first, const RecordSpans& second, bool flush, Bytes& out) {
  if (settings_.flight_recorder && MonotonicNs() - told_again_at_ > kTellAgainNs) EndFile();
  if (readers_) readers_->BeginRound();
  queue_.clear();
  Enqueue({held_.data(), held_.size()});
  for (const RecordSpan& records : first) Enqueue(records);
  const uint64_t settled = flush ? UINT64_MAX : latest_time_;
  for (const RecordSpan& records : second) Enqueue(records);
  std::stable_sort(queue_.begin(), queue_.end(), [](const Queued& a, const Queued& b) { return a.time < b.time; });

  spare_.clear();
  for (const Queued& queued : queue_) {
    if (queued.time <= settled) {
      Emit(queued, out);
    } else {
      queued.record.AppendTo(spare_);
    }
  }
  held_.swap(spare_);
  if (readers_) readers_->EndRound();
}

void SampleRewriter::Enqueue(RecordSpan records) {
  ForEachRecord(records.data, records.size, [&](const RecordView& record) {
    const RecordedEvent* event = events_.EventOf(record);
    const uint64_t time = event == nullptr ? 0 : event->layout.TimeOf(record);
    latest_time_ = std::max(latest_time_, time);
    queue_.push_back({time, record, event});
  });
}

void SampleRewriter::Emit(const Queued& queued, Bytes& out) {
  const RecordView& record = queued.record;
  if (record.header.type != PERF_RECORD_SAMPLE) {
    processes_.Follow(record, false);
    return record.AppendTo(out);
  }
  // Drop a sample of an unknown event or layout. No reader could use it, and it may hold stack memory.
  if (queued.event == nullptr) return;
  const auto parts = queued.event->layout.PartsOf(record);
  const bool drops_copy = queued.event->copy == StackCopy::kUnwound || queued.event->copy == StackCopy::kBorrowed;
  if (parts) RebuildCallchain(queued, *parts, out);
  if (!drops_copy) return record.AppendTo(out);
  if (!parts) return;

  const uint64_t length = callchain_.size();
  const size_t start = out.size();
  Append(out, record.data, parts->callchain);
  if (parts->callchain_end > parts->callchain) Append(out, &length, sizeof length);
  Append(out, callchain_.data(), length * kWordSize);
  Append(out, record.data + parts->callchain_end, parts->abi - parts->callchain_end);
  Append(out, record.data + parts->end, record.header.size - parts->end);
  perf_event_header header = record.header;
  header.size = static_cast<uint16_t>(out.size() - start);
  std::memcpy(&out[start], &header, sizeof header);
}

// Moves the user's part of `callchain_` to `kernel_chain_`, and gives how many more frames the event allows.
size_t SampleRewriter::SplitCallchain(const Queued& sample, const SampleParts& parts) {
  const perf_event_attr& attr = sample.event->layout.attr();
  const auto user = std::find(callchain_.begin(), callchain_.end(), static_cast<uint64_t>(PERF_CONTEXT_USER));
  const size_t kernel_frames = std::count_if(callchain_.begin(), user, IsAddress);
  const size_t depth = attr.sample_max_stack == 0 ? settings_.kernel_depth : attr.sample_max_stack;
  kernel_chain_.addresses.assign(user == callchain_.end() ? user : user + 1, callchain_.end());
  kernel_chain_.full = kernel_frames + kernel_chain_.addresses.size() >= depth;
  kernel_chain_.pid = parts.pid;
  callchain_.erase(user, callchain_.end());
  return attr.sample_max_stack == 0 ? kMostFrames : depth - std::min(depth, kernel_frames);
}

// The names that the sample needs go to `out`.
void SampleRewriter::RebuildCallchain(const Queued& queued, const SampleParts& parts, Bytes& out) {
  const RecordView& sample = queued.record;
  const StackCopy copy = queued.event->copy;
  const bool has_chain = parts.callchain_end > parts.callchain;
  callchain_.resize(has_chain ? (parts.callchain_end - parts.callchain) / kWordSize - 1 : 0);
  for (size_t i = 0; i < callchain_.size(); i++) {
    callchain_[i] = LoadWord(sample.data + parts.callchain + (i + 1) * kWordSize);
  }
  // Kernel threads and 32-bit processes keep the kernel's chain, as does a sample with no room to grow.
  const size_t room = (UINT16_MAX - sample.header.size + parts.end - parts.abi) / kWordSize;
  constexpr size_t kExtras = 1 + kShortestMark + kStackEndCount;
  const bool in_user = (sample.header.misc & PERF_RECORD_MISC_CPUMODE_MASK) == PERF_RECORD_MISC_USER;
  if (copy != StackCopy::kNone && sample.Field<uint64_t>(parts.abi) != PERF_SAMPLE_REGS_ABI_64) return;
  if (room <= kExtras || (!has_chain && !in_user)) return;
  Process& process = processes_.Get(parts.pid);
  const bool reads = readers_ && queued.time != 0 && readers_->Reads(parts.pid, process.v8);
  if (!reads && copy != StackCopy::kUnwound) return;

  const size_t most = std::min(SplitCallchain(queued, parts), room - kExtras);
  const uint64_t mask = copy == StackCopy::kNone ? 0 : queued.event->layout.attr().sample_regs_user;
  const Registers& registers = kernel_chain_.registers =
      LoadRegisters(machine_.sample_order, mask, sample.data + parts.registers);
  const bool filled = parts.stack_size == parts.stack_capacity;
  memory_.Reset({registers.values[machine_.sp], sample.data + parts.stack, parts.stack_size, filled});
  if (copy == StackCopy::kUnwound || copy == StackCopy::kKept) {
    UnwindAndJoin(machine_, kernel_chain_, memory_, filled, process, most, stack_);
  } else {
    if (!has_chain) kernel_chain_.addresses.assign(1, parts.ip);
    FollowKernelChain(machine_, kernel_chain_, memory_, stack_);
  }

  if (reads) {
    using Changes = v8::FrameNamer::Changes;
    const bool rewritten = has_chain && (copy == StackCopy::kUnwound || copy == StackCopy::kBorrowed);
    const Changes allowed = settings_.keep_interpreter_copies ? Changes::kExceptInterpreterCopies : Changes::kAll;
    const std::function<bool(uint64_t)> is_generated = [&process](uint64_t at) { return process.IsGenerated(at); };
    const Changes changes = rewritten ? allowed : Changes::kNone;
    readers_->Name(parts.pid, process.v8, {stack_.frames, registers, memory_, is_generated, changes, queued.time, 0},
                   out);
  }
  if (!has_chain) return;
  if (stack_.frames.size() > most) {
    stack_.frames.resize(most);
    stack_.end = StackEnd::kTooDeep;
  }
  if (!stack_.frames.empty()) callchain_.push_back(PERF_CONTEXT_USER);
  for (const Frame& frame : stack_.frames) callchain_.push_back(frame.pc);
  if (copy != StackCopy::kUnwound) return;
  const auto end = static_cast<size_t>(stack_.verdict());
  counts_.at(end).fetch_add(1, std::memory_order_relaxed);
  callchain_.insert(callchain_.end(), kShortestMark + end, PERF_CONTEXT_USER);
}

}  // namespace perf_node

#endif
