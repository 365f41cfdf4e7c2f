#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <tuple>
#include <unordered_map>
#include <utility>
#include <vector>

namespace perf_node {

// Where an event's samples have their fields, in bytes from the end of the record's header. -1 where they lack one.
struct SampleShape {
  int32_t event;
  int32_t head_size;
  int32_t ip, tid, time, cpu, period;
  bool has_callchain;
  double default_period;
};

// Event, pid, tid, CPU and CPU mode: all that tells samples apart, other than address and time.
using SampleTask = std::tuple<int32_t, int32_t, int32_t, int32_t, int32_t>;

struct QueuedSample {
  uint64_t ip;
  uint64_t time;
  double period;
  uint32_t task;
};

// Holds what a flat profile needs of each sample, until the records that came before it in time have been read.
// Samples are little-endian, as this machine is.
class SampleQueue {
 public:
  struct Taken {
    size_t bytes = 0;
    uint64_t newest = 0;
  };

  // With `id_at` negative, every sample is of the first shape. Throws std::invalid_argument for an impossible shape.
  SampleQueue(std::vector<SampleShape> shapes, int32_t id_at, std::unordered_map<uint64_t, size_t> shape_of_id);

  // Takes the records at the start of `bytes` for as long as they are whole, sound samples with a time and a shape.
  // `offset` orders them among records of the same time.
  Taken Take(const uint8_t* bytes, size_t size, double offset);
  // Makes ready the samples that come before that time and offset.
  void Release(uint64_t time, double offset);
  // Whether a ready sample was taken in that range of addresses.
  [[nodiscard]] bool Touches(uint64_t start, uint64_t size) const;
  // Moves up to `room` ready samples to `out`, by task, then address, then time.
  size_t Drain(QueuedSample* out, size_t room);

  [[nodiscard]] const std::vector<SampleTask>& tasks() const { return tasks_; }
  [[nodiscard]] size_t ready() const { return ready_.size() - drained_; }
  [[nodiscard]] size_t waiting_bytes() const { return waiting_bytes_; }
  // How many came after a later record had been released.
  [[nodiscard]] size_t late() const { return late_; }

 private:
  // Neighbours in the file whose times never step back. Those before `next` have been released.
  struct Run {
    std::vector<QueuedSample> samples;
    size_t next = 0;
  };

  [[nodiscard]] const SampleShape* ShapeOf(const uint8_t* body, size_t size) const;
  std::optional<QueuedSample> Read(const uint8_t* body, size_t size, uint16_t misc);
  uint32_t TaskId(const SampleTask& task);
  void EndRun(double offset);

  std::vector<SampleShape> shapes_;
  int32_t id_at_;
  std::unordered_map<uint64_t, size_t> shape_of_id_;
  std::vector<SampleTask> tasks_;
  std::map<SampleTask, uint32_t> task_ids_;
  uint32_t last_task_ = 0;
  std::vector<QueuedSample> open_run_;
  // By the time of their next sample, and their offset.
  std::multimap<std::pair<uint64_t, double>, Run> runs_;
  std::vector<QueuedSample> ready_;
  bool is_sorted_ = true;
  size_t drained_ = 0;
  size_t waiting_bytes_ = 0;
  uint64_t released_ = 0;
  size_t late_ = 0;
};

}  // namespace perf_node
