#pragma once

#include <napi.h>

#include <memory>

#include "support/unique_fd.h"

namespace perf_node {

// Keeps descriptor `fd` of the JS `Descriptors` object open for as long as the result lives.
// Throws when `descriptors` is something else or does not hold `fd`.
std::shared_ptr<const UniqueFd> ShareDescriptor(const Napi::Value& descriptors, int fd);

}  // namespace perf_node
