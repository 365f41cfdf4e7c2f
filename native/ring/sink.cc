#include "ring/sink.h"

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

namespace perf_node {

void Sink::Write(Bytes& bytes) {
  const size_t size = bytes.size();
  if (size == 0) return;
  if (checkpoint_) {
    WriteToFile(*checkpoint_, bytes);
  } else {
    WriteToStream(bytes);
  }
  length_ += size;
}

void Sink::WriteToStream(const Bytes& bytes) {
  const size_t done = has_spooled() ? 0 : WriteSome(bytes.data(), bytes.size(), most_spooled_);
  if (done == bytes.size()) return;
  spool_.emplace_back(bytes.data() + done, bytes.data() + bytes.size());
  spooled_bytes_ += spool_.back().size();
  Unspool(most_spooled_);
}

void Sink::Unspool(size_t most_left) {
  while (!spool_.empty()) {
    const size_t size = spool_.front().size() - spool_start_;
    const size_t later = spooled_bytes_ - size;
    const size_t done = WriteSome(spool_.front().data() + spool_start_, size, most_left - std::min(most_left, later));
    spooled_bytes_ -= done;
    spool_start_ += done;
    if (done < size) return;
    spool_.pop_front();
    spool_start_ = 0;
  }
}

// Returns how many bytes it wrote. It gives up on a full stream once no more than `most_left` are left.
size_t Sink::WriteSome(const uint8_t* data, size_t size, size_t most_left) {
  size_t done = 0;
  while (done < size) {
    const ssize_t written = write(fd_.get(), data + done, size - done);
    if (written >= 0) {
      done += written;
    } else if (errno == EAGAIN) {
      if (size - done <= most_left) break;
      pollfd writable{fd_.get(), POLLOUT, 0};
      poll(&writable, 1, -1);
    } else if (errno != EINTR) {
      throw std::system_error(errno, std::generic_category());
    }
  }
  return done;
}

// Everything that needs new disk space is written first, past the old trailer, so that a full disk leaves the file
// valid.
void Sink::WriteToFile(const Checkpoint& checkpoint, Bytes& bytes) {
  const uint64_t end = checkpoint.start + length_;
  const uint64_t new_length = length_ + bytes.size();
  const size_t overlap = checkpoint.trailer.size();
  bytes.insert(bytes.end(), checkpoint.trailer.begin(), checkpoint.trailer.end());
  try {
    WriteAt(end + overlap, bytes.data() + overlap, bytes.size() - overlap);
  } catch (const std::system_error&) {
    // Readers ignore what lies past the trailer, so this only gives the space back.
    [[maybe_unused]] const int result = ftruncate(fd_.get(), static_cast<off_t>(end + overlap));
    throw;
  }
  StoreLength(checkpoint, length_, false);
  WriteAt(end, bytes.data(), overlap);
  StoreLength(checkpoint, new_length, true);
}

void Sink::WriteAt(uint64_t offset, const uint8_t* data, size_t size) {
  for (size_t done = 0; done < size;) {
    const ssize_t written = pwrite(fd_.get(), data + done, size - done, static_cast<off_t>(offset + done));
    if (written >= 0) {
      done += written;
    } else if (errno != EINTR) {
      throw std::system_error(errno, std::generic_category());
    }
  }
}

void Sink::StoreLength(const Checkpoint& checkpoint, uint64_t length, bool sealed) {
  Bytes field(sizeof length + checkpoint.seal.size());
  std::memcpy(field.data(), &length, sizeof length);
  if (sealed) std::copy(checkpoint.seal.begin(), checkpoint.seal.end(), field.begin() + sizeof length);
  WriteAt(checkpoint.length_at, field.data(), field.size());
}

}  // namespace perf_node
