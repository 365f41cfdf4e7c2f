#pragma once

#include <string>
#include <string_view>

namespace perf_node::v8 {

// The JSON of the source map in a data: URL, with every sourcesContent emptied: recordings hold no source text.
// Empty if the URL is of another kind, or its JSON is cut short.
std::string MapWithoutSources(std::string_view url);

}  // namespace perf_node::v8
