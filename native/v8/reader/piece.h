#pragma once

#include <array>
#include <cstdint>
#include <iterator>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "v8/heap/decoder.h"

namespace perf_node::v8 {

// Machine code or bytecode that has been read from a running process. Times are those of MonotonicNs().
struct Piece {
  // A word of the heap that keeps its value while the piece is in place. A change shows that the piece may have gone.
  struct Witness {
    uint64_t address;
    uint64_t value;
  };

  uint64_t start = 0;
  uint64_t end = 0;
  CodeKind kind = CodeKind::kOther;
  // These two have the same format as in a code log.
  std::string name;
  std::string description;
  std::vector<std::shared_ptr<Script>> scripts_with_maps;

  // 0 for a regular expression or a builtin. It is valid while the witnesses are unchanged.
  Object function = 0;
  // For baseline code and bytecode.
  Object bytecode = 0;
  // Equal for the pieces of one function.
  std::string identity;
  // Its script is one of Node's own, or has the name of a file that exists.
  bool from_a_file = false;
  int64_t script_found_at = 0;

  std::vector<Witness> witnesses;
  // The piece was in place from `first_seen` to `last_seen`, and was found missing at `gone_at`.
  int64_t first_seen = 0;
  int64_t last_seen = 0;
  int64_t gone_at = 0;
  // The start of the latest round in which the piece was checked, or trusted without a check.
  int64_t current_in = 0;
  // The closure of the latest frame that it ran in.
  uint64_t closure = 0;
};
using PiecePointer = std::shared_ptr<Piece>;

// Pieces that do not overlap.
class PieceMap {
 public:
  PieceMap() = default;
  PieceMap(const PieceMap&) = delete;
  PieceMap& operator=(const PieceMap&) = delete;

  [[nodiscard]] size_t size() const { return pieces_.size(); }
  void Clear() {
    pieces_.clear();
    erasures_++;
  }
  void Erase(const Piece& piece) { erasures_ += pieces_.erase(piece.end); }

  // Null if none holds the address.
  [[nodiscard]] const PiecePointer& Find(uint64_t address) const {
    static const auto* const none = new PiecePointer();
    Found& recent = recent_.at((address ^ address >> 10) % recent_.size());
    if (recent.address == address && recent.erasures == erasures_) return *recent.piece;
    const auto found = pieces_.upper_bound(address);
    if (found == pieces_.end() || found->second->start > address) return *none;
    recent = {address, erasures_, &found->second};
    return found->second;
  }

  // Returns the overlapping pieces that it removed.
  std::vector<PiecePointer> Insert(const PiecePointer& piece) {
    std::vector<PiecePointer> overlapped;
    for (auto old = pieces_.upper_bound(piece->start); old != pieces_.end() && old->second->start < piece->end;) {
      overlapped.push_back(std::move(old->second));
      old = pieces_.erase(old);
      erasures_++;
    }
    pieces_.emplace(piece->end, piece);
    return overlapped;
  }

  template <typename Predicate>
  void EraseIf(Predicate unwanted) {
    for (auto at = pieces_.begin(); at != pieces_.end();)
      at = unwanted(*at->second) ? pieces_.erase(at) : std::next(at);
    erasures_++;
  }

 private:
  // A cached result of Find, valid until any piece is erased.
  struct Found {
    uint64_t address;
    uint64_t erasures;
    const PiecePointer* piece;
  };

  // By end address.
  std::map<uint64_t, PiecePointer> pieces_;
  // Starts at 1, so that the zeroed entries of `recent_` never match.
  uint64_t erasures_ = 1;
  // A cache for Find. Consecutive stacks are alike, so most look-ups hit it.
  mutable std::array<Found, 1024> recent_{};
};

}  // namespace perf_node::v8
