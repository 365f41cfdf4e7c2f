#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "events/counter_reader.h"

namespace perf_node {

// Computes the values that need only a subtraction, which is cheaper right after the system call than in JS. `now` and
// `base` are words as CounterReader lays them out. All pointers must outlive this object.
class PlainValues {
 public:
  PlainValues() = default;
  PlainValues(const uint64_t* now, const uint64_t* base) : now_(now), base_(base) {}

  void Add(size_t value_at, size_t times_at, double scale, double* result) {
    values_.push_back({value_at, times_at, scale, result});
  }

  // Stores each result, or NaN if its counter was multiplexed, never ran, or could not be read.
  [[gnu::always_inline]] void Store() const {
    for (const Value& value : values_) {
      const int64_t enabled = Increase(value.times_at + CounterReader::kEnabledWord);
      const bool is_plain = enabled > 0 && enabled == Increase(value.times_at + CounterReader::kRunningWord);
      *value.result = is_plain ? static_cast<double>(Increase(value.value_at)) * value.scale : NAN;
    }
  }

 private:
  struct Value {
    size_t value_at;
    size_t times_at;
    double scale;
    double* result;
  };

  [[nodiscard]] int64_t Increase(size_t at) const { return static_cast<int64_t>(now_[at] - base_[at]); }

  const uint64_t* now_ = nullptr;
  const uint64_t* base_ = nullptr;
  std::vector<Value> values_;
};

}  // namespace perf_node
