#include "trace/path_reader.h"

#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <optional>
#include <string>
#include <string_view>

#include "support/clock.h"

namespace perf_node {
namespace {

constexpr uint32_t kTraceNoteType = 65;
constexpr uint64_t kTraceNoteMagic = 0x31'65'63'61'72'74'6e'70;
constexpr size_t kRawWord = sizeof(uint64_t);
constexpr size_t kSampleIdAt = sizeof(perf_event_header);
constexpr size_t kSmallestPage = 4096;
#if defined(__aarch64__)
constexpr int kStackPointerRegister = 31;
#else
constexpr int kStackPointerRegister = 7;
#endif

struct TraceNote {
  const char* kind;
  uint32_t task;
  int64_t index;
  uint64_t time;
  int64_t read_at;
};

void AppendTraceNote(Bytes& out, const TraceNote& note, std::string_view text) {
  std::string body = std::string(note.kind) + ' ' + std::to_string(note.task) + ' ' + std::to_string(note.index) + ' ' +
                     std::to_string(note.time) + ' ' + std::to_string(note.read_at) + ' ';
  body += text;
  const size_t size = sizeof(perf_event_header) + kRawWord + (body.size() / kRawWord + 1) * kRawWord;
  const perf_event_header header{kTraceNoteType, 0, static_cast<uint16_t>(size)};
  const size_t at = out.size();
  out.resize(at + size);
  std::memcpy(&out[at], &header, sizeof header);
  std::memcpy(&out[at + sizeof header], &kTraceNoteMagic, kRawWord);
  std::copy(body.begin(), body.end(), &out[at + sizeof header + kRawWord]);
}

// Gives nothing if the path does not end within these bytes.
std::optional<std::string_view> PathIn(const void* bytes, size_t size) {
  const std::string_view text(static_cast<const char*>(bytes), std::min<size_t>(size, PATH_MAX));
  const size_t end = text.find('\0');
  return end == std::string_view::npos ? std::nullopt : std::optional(text.substr(0, end));
}

std::optional<std::string_view> PathInStackCopy(const RecordView& sample, const SampleParts& parts, uint64_t registers,
                                                uint64_t address) {
  if (parts.stack_size == 0 || sample.Field<uint64_t>(parts.abi) != PERF_SAMPLE_REGS_ABI_64) return std::nullopt;
  const size_t before = __builtin_popcountll(registers & ((uint64_t{1} << kStackPointerRegister) - 1));
  const uint64_t offset = address - sample.Field<uint64_t>(parts.registers + before * kRawWord);
  if (offset >= parts.stack_size) return std::nullopt;
  return PathIn(sample.data + parts.stack + offset, parts.stack_size - offset);
}

}  // namespace

PathReader::PathReader(std::vector<RecordedEvent> events, Settings settings, std::shared_ptr<RecordTransformer> inner)
    : events_(std::move(events)),
      calls_(std::move(settings.calls)),
      first_entry_id_(settings.entry_ids.empty() ? 0 : settings.entry_ids.front()),
      entry_ids_(settings.entry_ids.begin(), settings.entry_ids.end()),
      exit_ids_(settings.exit_ids.begin(), settings.exit_ids.end()),
      copies_(std::move(settings.copies)),
      inner_(std::move(inner)) {}

void PathReader::Observe(const uint8_t* records, size_t size) {
  if (inner_) inner_->Observe(records, size);
}

void PathReader::EndFile() {
  if (inner_) inner_->EndFile();
}

void PathReader::Transform(const RecordSpans& first, const RecordSpans& second, bool flush, Bytes& out) {
  for (const RecordSpans* look : {&first, &second}) {
    for (const auto& [data, size] : *look) {
      ForEachRecord(data, size, [&](const RecordView& record) {
        if (record.header.type == PERF_RECORD_SAMPLE) Inspect(record, out);
      });
    }
  }
  if (copies_) ReadFromCopies(out);
  ReadFromProcesses(out);

  const size_t start = out.size();
  if (inner_) {
    inner_->Transform(first, second, flush, out);
  } else {
    for (const RecordSpans* look : {&first, &second}) {
      for (const auto& [data, size] : *look) out.insert(out.end(), data, data + size);
    }
  }
  MergeEntries(out, start);
}

void PathReader::Inspect(const RecordView& sample, Bytes& out) {
  const auto id = sample.Field<uint64_t>(kSampleIdAt);
  const bool enters = entry_ids_.count(id) != 0;
  const RecordedEvent* event = enters || exit_ids_.count(id) != 0 ? events_.EventOf(sample) : nullptr;
  const auto parts = event == nullptr ? std::nullopt : event->layout.PartsOf(sample);
  if (!parts) return;
  // The raw data ends with the call's number, its arguments or its result, and 4 bytes of padding. What comes before
  // differs between kernels.
  const size_t raw_end = parts->callchain_end + sample.Field<uint32_t>(parts->callchain_end);
  const size_t values = raw_end - (enters ? kArguments : 1) * kRawWord;
  const uint8_t traits = TraitsOf(sample.Field<uint64_t>(values - kRawWord));
  // After the id, the instruction pointer and the pid.
  const auto tid = sample.Field<uint32_t>(kSampleIdAt + 2 * kRawWord + sizeof(uint32_t));

  Latest now{event->layout.TimeOf(sample), {}};
  for (size_t index = 0; enters && index < kArguments; index++) {
    if ((traits >> index & 1) == 0) continue;
    const auto address = sample.Field<uint64_t>(values + index * kRawWord);
    if (const auto path = PathInStackCopy(sample, *parts, event->layout.attr().sample_regs_user, address)) {
      AppendTraceNote(out, {"path", tid, static_cast<int64_t>(index), now.time, 0}, *path);
    } else {
      now.addresses.at(index) = address;
      if (copies_ && address != 0) wanted_.push_back({tid, index, now.time, address});
    }
  }
  if (Latest& latest = threads_[tid]; now.time >= latest.time) latest = now;
  const auto result = sample.Field<int64_t>(values);
  if (!enters && (traits & kOpensFile) != 0 && result >= 0) opened_.emplace(parts->pid, result);
}

// A copy is made just after its sample, so this round's look at the rings may have come between the two.
void PathReader::ReadFromCopies(Bytes& out) {
  copies_->Refresh();
  for (const auto& [tid, index, time, address, is_last_try] : std::exchange(wanted_, {})) {
    if (const auto* copy = copies_->Find(tid, time, address)) {
      AppendTraceNote(out, {"path", tid, static_cast<int64_t>(index), time, static_cast<int64_t>(copy->time)},
                      copy->path);
    } else if (!is_last_try) {
      wanted_.push_back({tid, index, time, address, true});
    }
  }
}

void PathReader::ReadFromProcesses(Bytes& out) {
  std::array<char, PATH_MAX> text{};
  for (const auto& [tid, latest] : threads_) {
    for (size_t index = 0; index < kArguments; index++) {
      const uint64_t address = latest.addresses.at(index);
      if (address == 0) continue;
      // In two parts, as the second page may not be mapped.
      const size_t in_page = kSmallestPage - address % kSmallestPage;
      const iovec local{text.data(), text.size()};
      // NOLINTBEGIN(performance-no-int-to-ptr): they are another process's addresses.
      const std::array<iovec, 2> remote{{{reinterpret_cast<void*>(address), in_page},
                                         {reinterpret_cast<void*>(address + in_page), text.size() - in_page}}};
      // NOLINTEND(performance-no-int-to-ptr)
      const ssize_t size = process_vm_readv(static_cast<pid_t>(tid), &local, 1, remote.data(), remote.size(), 0);
      if (const auto path = PathIn(text.data(), std::max<ssize_t>(size, 0))) {
        AppendTraceNote(out, {"path", tid, static_cast<int64_t>(index), latest.time, MonotonicNs()}, *path);
      }
    }
  }
  for (const auto& [pid, fd] : opened_) {
    const auto before = static_cast<uint64_t>(MonotonicNs());
    const std::string link = "/proc/" + std::to_string(pid) + "/fd/" + std::to_string(fd);
    const ssize_t size = readlink(link.c_str(), text.data(), text.size());
    if (size > 0) AppendTraceNote(out, {"fd", pid, fd, before, MonotonicNs()}, std::string_view(text.data(), size));
  }
  threads_.clear();
  opened_.clear();
}

void PathReader::MergeEntries(Bytes& out, size_t from) const {
  ForEachRecord(out.data() + from, out.size() - from, [&](const RecordView& record) {
    if (record.header.type != PERF_RECORD_SAMPLE || entry_ids_.count(record.Field<uint64_t>(kSampleIdAt)) == 0) return;
    std::memcpy(&out[record.data - out.data() + kSampleIdAt], &first_entry_id_, sizeof first_entry_id_);
  });
}

}  // namespace perf_node
