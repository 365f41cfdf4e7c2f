#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <vector>

namespace perf_node {

// An entry of a perf map is this many numbers: its start, its size, and where its name starts and ends in the text.
constexpr size_t kMapRow = 4;

// The entries in lines of "START SIZE name". Other lines are skipped.
std::vector<double> ParsePerfMap(std::string_view text);

// From `starts[i]` up to the next, the addresses belong to the entry `owners[i]`, or to none if that is -1.
struct MapRanges {
  std::vector<double> starts;
  std::vector<int32_t> owners;
};

// Where entries overlap, the later one wins.
MapRanges FlattenPerfMap(const double* rows, size_t count);

}  // namespace perf_node
