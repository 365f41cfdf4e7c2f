#include "unwind/auto/auto_call_graph.h"

#if PERF_NODE_HAS_LIBDW

#include <algorithm>

namespace perf_node {
namespace {

constexpr size_t kMostFrames = 1024;
constexpr size_t kShortestMark = 2;

void Append(Bytes& out, const void* data, size_t size) {
  const auto* bytes = static_cast<const uint8_t*>(data);
  out.insert(out.end(), bytes, bytes + size);
}

bool IsAddress(uint64_t entry) { return entry < static_cast<uint64_t>(PERF_CONTEXT_MAX); }

}  // namespace

void AutoCallGraph::Observe(const uint8_t* records, size_t size) {
  ForEachRecord(records, size, [&](const RecordView& record) { processes_.Follow(record, true); });
}

// One look at the rings may miss a mapping made on one CPU, and yet find a sample that needs it on another. But the
// mapping was in its ring before the sample was taken, so the next look has it.
void AutoCallGraph::Transform(const RecordSpans& first, const RecordSpans& second, bool flush, Bytes& out) {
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
}

void AutoCallGraph::Enqueue(RecordSpan records) {
  ForEachRecord(records.data, records.size, [&](const RecordView& record) {
    const RecordedEvent* event = events_.EventOf(record);
    const uint64_t time = event == nullptr ? 0 : event->layout.TimeOf(record);
    latest_time_ = std::max(latest_time_, time);
    queue_.push_back({time, record, event});
  });
}

void AutoCallGraph::Emit(const Queued& queued, Bytes& out) {
  const RecordView& record = queued.record;
  if (record.header.type != PERF_RECORD_SAMPLE) {
    processes_.Follow(record, false);
    return record.AppendTo(out);
  }
  // No reader could use a sample of no known event or layout, and it may hold stack memory.
  if (queued.event == nullptr) return;
  if (!queued.event->auto_call_graph) return record.AppendTo(out);
  const auto parts = queued.event->layout.PartsOf(record);
  if (!parts) return;

  RebuildCallchain(record, *parts, queued.event->layout.attr());
  const uint64_t length = callchain_.size();
  const size_t start = out.size();
  Append(out, record.data, parts->callchain);
  Append(out, &length, sizeof length);
  Append(out, callchain_.data(), length * kWordSize);
  Append(out, record.data + parts->callchain_end, parts->abi - parts->callchain_end);
  Append(out, record.data + parts->end, record.header.size - parts->end);
  perf_event_header header = record.header;
  header.size = static_cast<uint16_t>(out.size() - start);
  std::memcpy(&out[start], &header, sizeof header);
}

void AutoCallGraph::RebuildCallchain(const RecordView& sample, const SampleParts& parts, const perf_event_attr& attr) {
  callchain_.resize((parts.callchain_end - parts.callchain) / kWordSize - 1);
  for (size_t i = 0; i < callchain_.size(); i++) {
    callchain_[i] = LoadWord(sample.data + parts.callchain + (i + 1) * kWordSize);
  }
  // Kernel threads and 32-bit processes keep the kernel's chain, as does a sample with no room to grow.
  const size_t room = (UINT16_MAX - sample.header.size + parts.end - parts.abi) / kWordSize;
  constexpr size_t kExtras = 1 + kShortestMark + kStackEndCount;
  if (sample.Field<uint64_t>(parts.abi) != PERF_SAMPLE_REGS_ABI_64 || room <= kExtras) return;

  const auto user = std::find(callchain_.begin(), callchain_.end(), static_cast<uint64_t>(PERF_CONTEXT_USER));
  const size_t kernel_frames = std::count_if(callchain_.begin(), user, IsAddress);
  const size_t depth = attr.sample_max_stack == 0 ? kernel_depth_ : attr.sample_max_stack;
  kernel_chain_.addresses.assign(user == callchain_.end() ? user : user + 1, callchain_.end());
  kernel_chain_.full = kernel_frames + kernel_chain_.addresses.size() >= depth;
  kernel_chain_.registers = LoadRegisters(machine_.sample_order, attr.sample_regs_user, sample.data + parts.registers);
  kernel_chain_.pid = parts.pid;
  callchain_.erase(user, callchain_.end());

  const size_t wanted = attr.sample_max_stack == 0 ? kMostFrames : depth - std::min(depth, kernel_frames);
  const size_t most = std::min(wanted, room - kExtras);
  Process& process = processes_.Get(parts.pid);
  const bool filled = parts.stack_size == parts.stack_capacity;
  memory_.Reset({kernel_chain_.registers.values[machine_.sp], sample.data + parts.stack, parts.stack_size, filled});
  Unwinder(machine_, most).Unwind(kernel_chain_.registers, memory_, process, stack_);
  if (stack_.verdict() == StackEnd::kComplete) {
    process.roots.Learn(stack_, process);
  } else if (stack_.end == StackEnd::kCopyTooShort || stack_.end == StackEnd::kNoUnwindInfo) {
    // The copy also stops at a page that the thread has not touched yet, which the kernel's walk steps over.
    JoinKernelChain(machine_, kernel_chain_, memory_, process, stack_);
  }
  if (stack_.end == StackEnd::kCopyTooShort && !filled) stack_.end = StackEnd::kNotCopied;
  if (stack_.frames.size() > most) {
    stack_.frames.resize(most);
    stack_.end = StackEnd::kTooDeep;
  }

  const auto end = static_cast<size_t>(stack_.verdict());
  counts_.at(end).fetch_add(1, std::memory_order_relaxed);
  if (!stack_.frames.empty()) callchain_.push_back(PERF_CONTEXT_USER);
  for (const Frame& frame : stack_.frames) callchain_.push_back(frame.pc);
  callchain_.insert(callchain_.end(), kShortestMark + end, PERF_CONTEXT_USER);
}

}  // namespace perf_node

#endif
