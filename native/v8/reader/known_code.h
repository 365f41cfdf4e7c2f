#pragma once

#include <array>
#include <vector>

#include "v8/reader/piece_reader.h"

namespace perf_node::v8 {

// Decides which code was at an address when a sample was taken, though the heap is read some milliseconds later.
// Code may have been freed meanwhile and other code put in its place, and no check of types can see that.
//
//   seen ....... sample ....... seen     certain: the piece was there all along
//                sample ....... seen     new: only if little time has passed, or if the frame's closure agrees
//   other ...... sample ....... seen     contested: neither, unless the closure tells
class KnownCode {
 public:
  // A frame, as a sample or a stopped thread has it.
  struct Sighting {
    // An address within machine code, or that of the first byte of bytecode.
    uint64_t address = 0;
    // The BytecodeArray of an interpreted frame.
    uint64_t bytecode = 0;
    // 0 where the copy of the stack does not have it.
    uint64_t closure = 0;
    // False if the code may have had no frame at that moment, in which case `closure` may be its caller's.
    bool has_own_frame = true;
    // In unoptimised code, one of these may be the FeedbackVector. It is in the old generation, so it seldom moves.
    std::array<uint64_t, 2> feedback{};
  };

  KnownCode(Decoder& decoder, std::string root) : heap_(decoder.heap()), reader_(decoder, std::move(root)) {}

  // Call it after taking samples from the rings, and before asking about them.
  void BeginRound();
  // Checks, in one system call, that the known pieces at these frames are still in place. Call it before Confirm.
  void Revalidate(const std::vector<Sighting>& sightings);
  // The code that ran in the frame, or null if that is uncertain. `frame_words` are searched for its function or
  // pattern if the closure does not give it.
  PiecePointer Confirm(const Sighting& sighting, int64_t time, const std::vector<uint64_t>& frame_words = {});

  // The `time` for a thread that has just been stopped, or a core file. Whatever is read then counts as confirmed.
  static constexpr int64_t kNow = INT64_MAX;

 private:
  // What is at an address now, and whether the frame's closure leads to its function or to another.
  struct Present {
    PiecePointer piece;
    bool agrees;
    bool disagrees;
  };

  [[nodiscard]] bool NeedsNoLook(const Piece& piece, const Sighting& sighting) const;
  [[nodiscard]] bool IsChurning() const;
  [[nodiscard]] static bool IsContested(const Present& now, const Piece& past, int64_t time);
  [[nodiscard]] bool WasThereBefore(const Present& now, int64_t time) const;
  Present FindPresent(PiecePointer known, const Sighting& sighting, bool may_read,
                      const std::vector<uint64_t>& frame_words);
  Object FunctionOfFeedback(uint64_t vector);
  bool OutlastsDoubt(const Piece& piece, const Sighting& sighting);
  PiecePointer Read(const Sighting& sighting, Object owner, std::vector<uint64_t> candidates);
  PiecePointer Judge(const Sighting& sighting, int64_t time, const std::vector<uint64_t>& frame_words);
  void Retire(PiecePointer piece);

  Heap& heap_;
  PieceReader reader_;
  PieceMap live_;
  PieceMap retired_;
  size_t live_bytes_ = 0;
  int64_t round_start_ = 0;
  int64_t first_round_ = 0;
  int64_t swept_at_ = 0;
  // When code last replaced another function's code that had just been in use.
  int64_t churned_at_ = INT64_MIN / 2;

  // Scratch space, reused to avoid allocation.
  std::vector<uint64_t> addresses_;
  std::vector<uint64_t> words_;
};

}  // namespace perf_node::v8
