#include "samples/sample_queue.h"

#include <linux/perf_event.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>

namespace perf_node {
namespace {

constexpr size_t kWord = 8;
// What a run costs beyond its samples, roughly.
constexpr size_t kRunBytes = 128;

template <typename T>
T Load(const uint8_t* at) {
  T value;
  std::memcpy(&value, at, sizeof value);
  return value;
}

template <typename T>
T Field(const uint8_t* body, int32_t at, T absent) {
  return at < 0 ? absent : Load<T>(body + at);
}

}  // namespace

SampleQueue::SampleQueue(std::vector<SampleShape> shapes, int32_t id_at,
                         std::unordered_map<uint64_t, size_t> shape_of_id)
    : shapes_(std::move(shapes)), id_at_(id_at), shape_of_id_(std::move(shape_of_id)) {
  bool is_sound = !shapes_.empty();
  for (const auto& [id, shape] : shape_of_id_) is_sound = is_sound && shape < shapes_.size();
  for (const SampleShape& shape : shapes_) {
    const int64_t last = std::max({shape.ip, shape.tid, shape.time, shape.cpu, shape.period});
    is_sound = is_sound && shape.time >= 0 && last + static_cast<int64_t>(kWord) <= shape.head_size;
  }
  if (!is_sound) throw std::invalid_argument("a shape of samples is impossible");
}

SampleQueue::Taken SampleQueue::Take(const uint8_t* bytes, size_t size, double offset) {
  Taken taken;
  while (size - taken.bytes >= sizeof(perf_event_header)) {
    const uint8_t* record = bytes + taken.bytes;
    const auto header = Load<perf_event_header>(record);
    if (header.type != PERF_RECORD_SAMPLE || header.size < sizeof header || header.size > size - taken.bytes) break;
    const auto sample = Read(record + sizeof header, header.size - sizeof header, header.misc);
    if (!sample) break;
    if (!open_run_.empty() && sample->time < open_run_.back().time) EndRun(offset);
    open_run_.push_back(*sample);
    late_ += static_cast<size_t>(sample->time < released_);
    taken = {taken.bytes + header.size, std::max(taken.newest, sample->time)};
  }
  if (!open_run_.empty()) EndRun(offset);
  return taken;
}

void SampleQueue::Release(uint64_t time, double offset) {
  const std::pair limit{time, offset};
  while (!runs_.empty() && runs_.begin()->first < limit) {
    auto node = runs_.extract(runs_.begin());
    auto& [samples, next] = node.mapped();
    for (; next < samples.size() && std::pair(samples[next].time, node.key().second) < limit; next++)
      ready_.push_back(samples[next]);
    is_sorted_ = false;
    if (next == samples.size()) {
      waiting_bytes_ -= samples.size() * sizeof(QueuedSample) + kRunBytes;
    } else {
      node.key().first = samples[next].time;
      runs_.insert(std::move(node));
    }
  }
  released_ = std::max(released_, time);
}

bool SampleQueue::Touches(uint64_t start, uint64_t size) const {
  return std::any_of(ready_.begin(), ready_.end(),
                     [=](const QueuedSample& sample) { return sample.ip - start < size; });
}

size_t SampleQueue::Drain(QueuedSample* out, size_t room) {
  const auto first = ready_.begin() + static_cast<ptrdiff_t>(drained_);
  if (!is_sorted_) {
    std::sort(first, ready_.end(), [](const QueuedSample& a, const QueuedSample& b) {
      return std::tie(a.task, a.ip, a.time) < std::tie(b.task, b.ip, b.time);
    });
  }
  is_sorted_ = true;
  const size_t count = std::min(room, ready());
  std::copy_n(first, count, out);
  drained_ += count;
  if (ready() == 0) {
    ready_.clear();
    drained_ = 0;
  }
  return count;
}

const SampleShape* SampleQueue::ShapeOf(const uint8_t* body, size_t size) const {
  if (id_at_ < 0) return shapes_.data();
  if (id_at_ + kWord > size) return nullptr;
  const auto found = shape_of_id_.find(Load<uint64_t>(body + id_at_));
  return found == shape_of_id_.end() ? nullptr : &shapes_[found->second];
}

std::optional<QueuedSample> SampleQueue::Read(const uint8_t* body, size_t size, uint16_t misc) {
  const SampleShape* shape = ShapeOf(body, size);
  if (shape == nullptr || static_cast<size_t>(shape->head_size) > size) return std::nullopt;
  if (shape->has_callchain) {
    const size_t words = (size - shape->head_size) / kWord;
    if (words == 0 || Load<uint64_t>(body + shape->head_size) >= words) return std::nullopt;
  }
  const auto time = Load<uint64_t>(body + shape->time);
  if (time == 0 || time == UINT64_MAX) return std::nullopt;
  const SampleTask task{shape->event, Field(body, shape->tid, -1), Field(body + sizeof(int32_t), shape->tid, -1),
                        Field(body, shape->cpu, -1), misc & PERF_RECORD_MISC_CPUMODE_MASK};
  const double period =
      shape->period < 0 ? shape->default_period : static_cast<double>(Load<uint64_t>(body + shape->period));
  return QueuedSample{Field<uint64_t>(body, shape->ip, 0), time, period, TaskId(task)};
}

uint32_t SampleQueue::TaskId(const SampleTask& task) {
  if (!tasks_.empty() && tasks_[last_task_] == task) return last_task_;
  const auto [entry, is_new] = task_ids_.try_emplace(task, tasks_.size());
  if (is_new) tasks_.push_back(task);
  return last_task_ = entry->second;
}

void SampleQueue::EndRun(double offset) {
  waiting_bytes_ += open_run_.size() * sizeof(QueuedSample) + kRunBytes;
  runs_.emplace(std::pair(open_run_.front().time, offset), Run{open_run_});
  open_run_.clear();
}

}  // namespace perf_node
