#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "v8/heap/decoder.h"
#include "v8/log_format.h"

// Writes the entries of a code log, for the listener and for the reader of other processes.
namespace perf_node::code_log {

// Fills in the entry's size.
void AppendEntry(std::string& out, Entry entry, std::string_view payload, std::string_view more = {});
// The entries that hold the source map which is inside a script.
void AppendMap(std::string& out, const v8::Script& script, uint32_t isolate);

// Encodes what follows the name in a kDescribed entry. If too large, it loses its columns, and then its rows.
std::string Encode(const v8::Description& description);
// The fingerprints of the scripts that an encoded description refers to.
std::vector<uint64_t> FingerprintsIn(std::string_view encoded);

}  // namespace perf_node::code_log
