#include "v8/reader/known_code.h"

#include <algorithm>

#include "support/clock.h"

namespace perf_node::v8 {
namespace {

constexpr int64_t kMillisecond = 1'000'000;
// Too short for code of a lasting script to return, be collected, and have other code compiled into its place.
constexpr int64_t kPrompt = 25 * kMillisecond;
constexpr int64_t kJustAfter = 10 * kMillisecond;
// For code whose closure agrees as well.
constexpr int64_t kLate = 500 * kMillisecond;
// A script that has been there this long is not one of many that a program makes and drops.
constexpr int64_t kLasting = 100 * kMillisecond;
constexpr int64_t kRecent = 1000 * kMillisecond;
// A heap that is made to be slow to read must not make the rings overflow.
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

// The closure does not lead to the piece's function: it has been overwritten, or the piece is no longer there.
bool KnownCode::OutlastsDoubt(const Piece& piece, const Sighting& sighting) {
  const Object owner = FunctionOfClosure(heap_, sighting.closure);
  if (BytecodeIn(heap_, heap_.Field(owner, Layout::kFunctionData)) == piece.bytecode) return false;
  // Code without a file is often made again in the same shape, and then no witness tells the two apart.
  return piece.from_a_file || std::any_of(sighting.feedback.begin(), sighting.feedback.end(), [&](uint64_t vector) {
           return FunctionOfFeedback(vector) == piece.function;
         });
}

// Most frames of a sample are those of the samples before it, and to look at each in every round is slow.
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
    // The remains of a dead function may go on looking like the owner of bytecode that is now another's.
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
  // Only a function that has a closure is certainly alive.
  candidates.insert(candidates.begin(), owner);
  PiecePointer piece = sighting.bytecode != 0 ? reader_.Bytecode(sighting.bytecode, candidates)
                                              : reader_.MachineCodeAround(sighting.address, candidates);
  if (piece == nullptr) return nullptr;
  piece->first_seen = MonotonicNs();
  piece->last_seen = piece->current_in = round_start_;
  // A witness also changes when the collector moves an object that the code points to.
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
  // A young closure is overwritten after two scavenges, which may take only milliseconds.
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
  // Any program reuses the space of code after a full collection, and then the closure tells.
  if (now.agrees && piece->from_a_file && piece->script_found_at <= time && piece->first_seen - time <= kPrompt) {
    return false;
  }
  return time - past.last_seen < kRecent && (piece == nullptr || past.identity != piece->identity);
}

// Whether code that was first read after a sample can be taken to have been there already.
bool KnownCode::WasThereBefore(const Present& now, int64_t time) const {
  if (!now.piece || now.disagrees) return false;
  // A program that makes and drops functions of one shape puts even their closures at the same addresses, within
  // milliseconds. So a script that is new to us names earlier samples only if it is a file, and nothing is churning.
  const bool script_was_there = now.piece->script_found_at <= time;
  if (!script_was_there && (!now.piece->from_a_file || IsChurning())) return false;
  // The first rounds are slow: every script is new in them, and young closures have been overwritten by then.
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
