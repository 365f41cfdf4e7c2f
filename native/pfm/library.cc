#include "pfm/library.h"

#if __has_include(<perfmon/pfmlib_perf_event.h>)

#include <perfmon/pfmlib_perf_event.h>

#include <cstring>
#include <mutex>

#include "support/shared_library.h"

namespace perf_node::pfm {
namespace {

// Unlike PFM_OS_PERF_EVENT, this also takes period=, freq= and precise=.
constexpr pfm_os_t kInterface = PFM_OS_PERF_EVENT_EXT;

struct Library : SharedLibrary {
  Library() : SharedLibrary("libpfm.so.4"), problem(error()) {
    if (!problem.empty()) return;
    if (const int status = pfm_initialize(); status != PFM_SUCCESS) problem = pfm_strerror(status);
  }

  PERF_NODE_LIBRARY_FUNCTION(pfm_initialize);
  PERF_NODE_LIBRARY_FUNCTION(pfm_strerror);
  PERF_NODE_LIBRARY_FUNCTION(pfm_get_os_event_encoding);
  PERF_NODE_LIBRARY_FUNCTION(pfm_get_event_info);
  PERF_NODE_LIBRARY_FUNCTION(pfm_get_event_attr_info);
  PERF_NODE_LIBRARY_FUNCTION(pfm_get_event_next);
  // Takes an int, since a newer library has ids that are no valid pfm_pmu_t here.
  pfm_err_t (*pmu_info)(int, pfm_pmu_info_t*) = Find<pfm_err_t(int, pfm_pmu_info_t*)>("pfm_get_pmu_info");
  std::string problem;
  // libpfm4 fills some of its tables on first use, with no lock of its own.
  mutable std::mutex mutex;
};

template <typename Struct>
Struct Sized() {
  Struct value{};
  value.size = sizeof value;
  return value;
}

std::string Text(const char* text) { return text == nullptr ? "" : text; }

bool IsGeneric(const Library& pfm, int index) {
  auto event = Sized<pfm_event_info_t>();
  auto pmu = Sized<pfm_pmu_info_t>();
  if (pfm.pfm_get_event_info(index, kInterface, &event) != PFM_SUCCESS) return false;
  int id = 0;
  std::memcpy(&id, &event.pmu, sizeof id);
  return pfm.pmu_info(id, &pmu) == PFM_SUCCESS && pmu.type == PFM_PMU_TYPE_OS_GENERIC;
}

void AddEvent(const Library& pfm, const pfm_pmu_info_t& pmu, int index, std::vector<Event>& events) {
  auto event = Sized<pfm_event_info_t>();
  if (pfm.pfm_get_event_info(index, kInterface, &event) != PFM_SUCCESS) return;
  const auto add = [&](const char* mask, const char* description) {
    events.push_back({Text(pmu.name), pmu.type == PFM_PMU_TYPE_CORE, Text(event.name), Text(mask), Text(description)});
  };
  const size_t before = events.size();
  for (int i = 0; i < event.nattrs; i++) {
    auto attribute = Sized<pfm_event_attr_info_t>();
    if (pfm.pfm_get_event_attr_info(index, i, kInterface, &attribute) == PFM_SUCCESS &&
        attribute.type == PFM_ATTR_UMASK) {
      add(attribute.name, attribute.desc);
    }
  }
  if (events.size() == before) add(nullptr, event.desc);
}

}  // namespace

const std::string& LoadError() { return Loaded<Library>().problem; }

Encoding Encode(const std::string& text) {
  const auto& pfm = Loaded<Library>();
  if (!pfm.problem.empty()) return {PFM_ERR_NOINIT, pfm.problem, false, -1, {}};
  const std::lock_guard lock(pfm.mutex);
  auto attr = Sized<perf_event_attr>();
  auto request = Sized<pfm_perf_encode_arg_t>();
  request.attr = &attr;
  request.cpu = -1;
  const int status = pfm.pfm_get_os_event_encoding(text.c_str(), PFM_PLM0 | PFM_PLM3, kInterface, &request);
  if (status != PFM_SUCCESS) return {status, pfm.pfm_strerror(status), false, -1, {}};
  std::vector<uint8_t> bytes(sizeof attr);
  std::memcpy(bytes.data(), &attr, sizeof attr);
  return {status, "", IsGeneric(pfm, request.idx), request.cpu, std::move(bytes)};
}

std::vector<Event> Events() {
  const auto& pfm = Loaded<Library>();
  std::vector<Event> events;
  if (!pfm.problem.empty()) return events;
  const std::lock_guard lock(pfm.mutex);
  // The library may be newer than its header, so search past PFM_PMU_MAX. Not every id is in use.
  constexpr int kMostPmus = 4096;
  for (int id = 0; id < kMostPmus; id++) {
    auto pmu = Sized<pfm_pmu_info_t>();
    if (pfm.pmu_info(id, &pmu) != PFM_SUCCESS || !pmu.is_present || pmu.type == PFM_PMU_TYPE_OS_GENERIC) continue;
    for (int index = pmu.first_event; index != -1; index = pfm.pfm_get_event_next(index))
      AddEvent(pfm, pmu, index, events);
  }
  return events;
}

}  // namespace perf_node::pfm

#else

namespace perf_node::pfm {

const std::string& LoadError() {
  static const std::string error = "perf-node was built without its headers";
  return error;
}

Encoding Encode(const std::string& /*text*/) { return {-1, LoadError(), false, -1, {}}; }

std::vector<Event> Events() { return {}; }

}  // namespace perf_node::pfm

#endif
