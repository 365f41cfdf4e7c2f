#include "v8/reader/known_code.h"

#include <algorithm>

#include "support/clock.h"

namespace perf_node::v8 {
namespace {

constexpr int64_t kMillisecond = 1'000'000;
// Within this time, the code of a long-lived script cannot return, be collected, and be replaced by other code.
constexpr int64_t kPrompt = 25 * kMillisecond;
constexpr int64_t kJustAfter = 10 * kMillisecond;
// The longer delay that is allowed if the frame's closure also points to the code's function.
constexpr int64_t kLate = 500 * kMillisecond;
// A script of this age counts as long-lived, unlike those that a program keeps creating and dropping.
constexpr int64_t kLasting = 100 * kMillisecond;
constexpr int64_t kRecent = 1000 * kMillisecond;
// A round stops reading new code after this long, so that a heap that is slow to read cannot overflow the rings.
constexpr int64_t kLongestRound = 250 * kMillisecond;
constexpr size_t kMostLiveBytes = size_t{24} << 20;

size_t BytesOf(const Piece& piece) { return 2 * sizeof piece + piece.name.size() + piece.description.size(); }

bool Fits(const PiecePointer& piece, const KnownCode::Sighting& sighting) {
  if (piece == nullptr) return false;
  return piece->kind == CodeKind::kBytecode ? piece->bytecode == sighting.bytecode : sighting.bytecode == 0;
}

}  // namespace

void KnownCode::BeginRound() {
  heap_.memory().Refresh();
  round_start_ = MonotonicNs();
  if (first_round_ == 0) first_round_ = round_start_;
  if (round_start_ - swept_at_ < kRecent && live_bytes_ < kMostLiveBytes) return;
  swept_at_ = round_start_;
  retired_.EraseIf([this](const Piece& piece) { return round_start_ - piece.gone_at > 2 * kRecent; });
  for (int64_t idle = 600 * kRecent;; idle /= 8) {
    live_bytes_ = 0;
    live_.EraseIf([&](const Piece& piece) {
      if (round_start_ - piece.last_seen >= idle) return true;
      live_bytes_ += BytesOf(piece);
      return false;
    });
    if (live_bytes_ < kMostLiveBytes / 2) return;
  }
}

void KnownCode::Retire(PiecePointer piece) {  // NOLINT(performance-unnecessary-value-param): it may be live_'s own
  if (live_.Find(piece->start) == piece) live_.Erase(*piece);
  piece->gone_at = MonotonicNs();
  retired_.Insert(piece);
}

Object KnownCode::FunctionOfFeedback(uint64_t vector) {
  if (!Heap::IsObject(vector)) return 0;
  return heap_.As(heap_.layout().function_type, heap_.Field(vector, Layout::kFeedbackVectorFunction));
}

// Whether a piece is still valid although the frame's closure does not point to its function. Either the closure has
// been overwritten, or the piece has gone.
bool KnownCode::OutlastsDoubt(const Piece& piece, const Sighting& sighting) {
  const Object owner = FunctionOfClosure(heap_, sighting.closure);
  if (BytecodeIn(heap_, heap_.Field(owner, Layout::kFunctionData)) == piece.bytecode) return false;
  // Code without a file is often recreated with the same layout, so that the witnesses still match. Such code also
  // needs a matching feedback vector.
  return piece.from_a_file || std::any_of(sighting.feedback.begin(), sighting.feedback.end(), [&](uint64_t vector) {
           return FunctionOfFeedback(vector) == piece.function;
         });
}

// Whether to trust a piece without reading the heap. Most frames repeat, and checking each in every round is slow.
bool KnownCode::NeedsNoLook(const Piece& piece, const Sighting& sighting) const {
  const bool is_lasting = piece.from_a_file && piece.last_seen - piece.script_found_at > kLasting;
  return is_lasting && !IsChurning() && round_start_ - piece.last_seen <= kPrompt && sighting.closure != 0 &&
         sighting.closure == piece.closure;
}

bool KnownCode::IsChurning() const { return round_start_ - churned_at_ < kRecent; }

void KnownCode::Revalidate(const std::vector<Sighting>& sightings) {
  struct Check {
    PiecePointer piece;
    int64_t seen_before;
    bool witnesses;
    const Sighting* with_closure;
  };
  std::vector<Check> checks;
  addresses_.clear();
  for (const Sighting& sighting : sightings) {
    const PiecePointer& piece = live_.Find(sighting.address);
    if (piece == nullptr) continue;
    piece->current_in = round_start_;
    if (NeedsNoLook(*piece, sighting)) continue;
    const bool due = piece->last_seen < round_start_;
    // Check the closure too. A dead function's memory may still point to bytecode that now belongs to another function.
    const bool ask_closure =
        piece->bytecode != 0 && sighting.closure != 0 && (due || sighting.closure != piece->closure);
    if (!due && !ask_closure) continue;
    checks.push_back({piece, piece->last_seen, due, ask_closure ? &sighting : nullptr});
    piece->last_seen = round_start_;
    for (size_t i = 0; due && i < piece->witnesses.size(); i++) addresses_.push_back(piece->witnesses[i].address);
    if (ask_closure) addresses_.push_back(Heap::AddressOf(sighting.closure, heap_.layout().closure_function));
  }
  if (checks.empty()) return;
  heap_.memory().ReadWords(addresses_, words_);
  auto word = words_.begin();
  for (const auto& [piece, seen_before, witnesses, sighting] : checks) {
    bool holds = true;
    for (size_t i = 0; witnesses && i < piece->witnesses.size(); i++) holds &= *word++ == piece->witnesses[i].value;
    if (sighting != nullptr && *word++ != piece->function) holds &= OutlastsDoubt(*piece, *sighting);
    if (holds) continue;
    piece->last_seen = std::min(piece->last_seen, seen_before);
    Retire(piece);
  }
}

PiecePointer KnownCode::Read(const Sighting& sighting, Object owner, std::vector<uint64_t> candidates) {
  const PiecePointer past = retired_.Find(sighting.address);
  // Try the closure's function first, because only that one is certainly alive.
  candidates.insert(candidates.begin(), owner);
  PiecePointer piece = sighting.bytecode != 0 ? reader_.Bytecode(sighting.bytecode, candidates)
                                              : reader_.MachineCodeAround(sighting.address, candidates);
  if (piece == nullptr) return nullptr;
  piece->first_seen = MonotonicNs();
  piece->last_seen = piece->current_in = round_start_;
  // The retired piece may be this code: a witness also changes when the collector moves an object that it points to.
  if (past && past->start == piece->start && past->end == piece->end && past->name == piece->name &&
      past->description == piece->description) {
    retired_.Erase(*past);
    piece->first_seen = past->first_seen;
    *past = *piece;
    piece = past;
  }
  live_bytes_ += BytesOf(*piece);
  for (const PiecePointer& overlapped : live_.Insert(piece)) Retire(overlapped);
  return piece;
}

// `known` is what we have at the address already, if anything.
KnownCode::Present KnownCode::FindPresent(PiecePointer known, const Sighting& sighting, bool may_read,
                                          const std::vector<uint64_t>& frame_words) {
  PiecePointer piece = std::move(known);
  Object owner = FunctionOfClosure(heap_, sighting.closure);
  if (!piece && may_read) piece = Read(sighting, owner, frame_words);
  // Try the feedback vector too. A young closure is overwritten after two scavenges, which may take only milliseconds.
  for (const uint64_t vector : sighting.feedback) {
    if (piece && (piece->bytecode == 0 || piece->function == owner)) break;
    const Object function = FunctionOfFeedback(vector);
    if (!piece && may_read && function != 0) piece = Read(sighting, function, {});
    if (piece && piece->bytecode != 0 && piece->function == function) owner = function;
  }
  const bool agrees = piece && owner != 0 && owner == piece->function;
  const bool disagrees = piece && owner != 0 && piece->function != 0 && !agrees && sighting.has_own_frame;
  return {std::move(piece), agrees, disagrees};
}

// Whether other code was at the address so shortly before the sample that either may have run.
bool KnownCode::IsContested(const Present& now, const Piece& past, int64_t time) {
  const Piece* piece = now.piece.get();
  // Every program reuses code space after a full collection. In that case a matching closure settles which code ran.
  if (now.agrees && piece->from_a_file && piece->script_found_at <= time && piece->first_seen - time <= kPrompt) {
    return false;
  }
  return time - past.last_seen < kRecent && (piece == nullptr || past.identity != piece->identity);
}

// Whether code that was first read after a sample can be taken to have been there already.
bool KnownCode::WasThereBefore(const Present& now, int64_t time) const {
  if (!now.piece || now.disagrees) return false;
  // A program that keeps creating and dropping similar functions reuses even their closures' addresses within
  // milliseconds. So a newly found script names earlier samples only if it is a file, and no code was replaced
  // recently.
  const bool script_was_there = now.piece->script_found_at <= time;
  if (!script_was_there && (!now.piece->from_a_file || IsChurning())) return false;
  // Allow more delay in the first rounds. Every script is new then, so they are slow and young closures get
  // overwritten.
  const bool is_early = round_start_ - first_round_ < kRecent;
  const bool may_be_late = is_early ? now.agrees || now.piece->from_a_file : now.agrees && script_was_there;
  return now.piece->first_seen - time <= (may_be_late ? kLate : kPrompt);
}

PiecePointer KnownCode::Judge(const Sighting& sighting, int64_t time, const std::vector<uint64_t>& frame_words) {
  const PiecePointer& live = live_.Find(sighting.address);
  const bool is_current = Fits(live, sighting) && live->current_in == round_start_;
  if (is_current && live->first_seen <= time && time != kNow) return live;
  const bool may_read = time == kNow || MonotonicNs() - round_start_ < kLongestRound;
  const Present now = FindPresent(is_current ? live : nullptr, sighting, may_read, frame_words);
  if (time == kNow) return now.disagrees ? nullptr : now.piece;
  if (now.piece && now.piece->first_seen <= time) return now.piece;

  const PiecePointer& past = retired_.Find(sighting.address);
  const bool was_there = Fits(past, sighting) && past->first_seen <= time;
  if (was_there && time <= past->last_seen) return past;
  if (!past || !IsContested(now, *past, time)) return WasThereBefore(now, time) ? now.piece : nullptr;

  if (now.piece) churned_at_ = round_start_;
  const bool just_gone = time - past->last_seen <= kJustAfter && past->gone_at - past->last_seen <= kPrompt;
  const bool closure_fits = !now.agrees && (!now.piece || sighting.closure == past->closure);
  return was_there && just_gone && past->from_a_file && closure_fits ? past : nullptr;
}

PiecePointer KnownCode::Confirm(const Sighting& sighting, int64_t time, const std::vector<uint64_t>& frame_words) {
  PiecePointer piece = Judge(sighting, time, frame_words);
  if (piece && sighting.closure != 0 && sighting.has_own_frame) piece->closure = sighting.closure;
  return piece;
}

}  // namespace perf_node::v8
