#pragma once

#include <linux/perf_event.h>

#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "ring/records.h"
#include "support/unique_fd.h"

namespace perf_node {

// The mapping of one event's ring buffer: a control page, then the data.
class Ring {
 public:
  Ring(std::shared_ptr<const UniqueFd> event, void* mapping, size_t page_size, size_t data_size)
      : event_(std::move(event)),
        control_(static_cast<perf_event_mmap_page*>(mapping)),
        page_size_(page_size),
        data_size_(data_size) {}
  Ring(const Ring&) = delete;
  Ring& operator=(const Ring&) = delete;
  ~Ring();

  // Adds the records that wait and are not lent yet. They stay where they are, and are valid until Release.
  void Lend(RecordSpans& out);
  // Gives the space of what was lent back to the kernel.
  void Release();
  // Whether it ever had too little room for the largest record.
  [[nodiscard]] bool was_full() const { return was_full_; }

 private:
  // The mapping keeps the event open, so anyone who waits for the event to close must wait for this reference too.
  std::shared_ptr<const UniqueFd> event_;
  perf_event_mmap_page* control_;
  size_t page_size_;
  size_t data_size_;
  size_t lent_ = 0;
  // A copy of the lent record that wraps around the end. There is at most one.
  Bytes split_;
  bool was_full_ = false;
};

// Rings and the events that write to them. The JS thread builds it, then hands it to the drain thread.
class RingSet {
 public:
  using Event = std::shared_ptr<const UniqueFd>;

  // Both give 0 or -errno.
  int Map(Event event, size_t pages);
  int Redirect(Event event, const Event& ring_owner);

  // Appends the records that wait, and gives their space back to the kernel.
  void MoveTo(Bytes& out);
  // Like Ring's method of this name, but for each ring in turn.
  RecordSpans Lend();
  void Release();
  [[nodiscard]] bool AnyWasFull() const;
  [[nodiscard]] const std::vector<Event>& events() const { return events_; }

 private:
  std::vector<Event> events_;
  std::vector<std::unique_ptr<Ring>> rings_;
};

}  // namespace perf_node
