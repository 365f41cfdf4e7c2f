#include "v8/reader/frame_namer.h"

#include <elf.h>

#include <algorithm>
#include <utility>

#include "v8/log_entries.h"

namespace perf_node::v8 {
namespace {

using code_log::Entry;

constexpr int32_t kLongestBytecode = 64 << 20;
// How far above the stack pointer a function without a frame may have its return address.
constexpr uint64_t kMostPushedWords = 12;
// A regular expression's code gets the RegExp object as an argument. This many words are searched for it on each side
// of the frame pointer.
constexpr uint64_t kArgumentWords = 12;
constexpr uint64_t kLongestPrologue = 64;
constexpr size_t kMostTold = size_t{1} << 16;

// The DWARF numbers of the registers in which the interpreter keeps its BytecodeArray and the current offset.
std::pair<unsigned, unsigned> InterpreterRegisters(const Machine& machine) {
  return machine.elf_machine == EM_X86_64 ? std::pair(12U, 9U) : std::pair(20U, 19U);
}

unsigned ClosureRegister(const Machine& machine) { return machine.elf_machine == EM_X86_64 ? 5 : 1; }

}  // namespace

void FrameNamer::TellAllAgain() {
  must_void_all_ |= told_.size() > 0;
  told_.Clear();
  told_maps_.clear();
}

void FrameNamer::Retract(const Piece& piece, uint64_t stamp) {
  const auto size = static_cast<uint32_t>(piece.end - piece.start);
  code_log::AppendEntry(*entries_, {Entry::kUnknown, 0, 0, stamp, piece.start, size, 0}, {});
}

void FrameNamer::Tell(const PiecePointer& piece, uint64_t stamp) {
  if (told_.Find(piece->start) == piece) return;
  for (const PiecePointer& old : told_.Insert(piece)) Retract(*old, stamp);
  for (const auto& script : piece->scripts_with_maps) {
    if (told_maps_.insert(script->fingerprint()).second) code_log::AppendMap(*entries_, *script, 0);
  }
  const uint16_t kind = piece->description.empty() ? Entry::kCode : Entry::kDescribed;
  const auto size = static_cast<uint32_t>(piece->end - piece->start);
  const Entry entry{kind, 0, 0, stamp, piece->start, size, static_cast<uint32_t>(piece->name.size())};
  code_log::AppendEntry(*entries_, entry, piece->name, piece->description);
}

// Of the frames that share a frame pointer, the outermost is the one that built the frame.
FrameNamer::Slots FrameNamer::SlotsOf(const Sample& sample, size_t index) {
  const Layout& layout = decoder_.heap().layout();
  const uint64_t fp = sample.frames[index].fp;
  if (fp == 0 || (index + 1 < sample.frames.size() && sample.frames[index + 1].fp == fp)) return {};
  const auto slot = [&](int offset) { return sample.stack.Word(fp + offset).value_or(0); };
  // A frame that is not JavaScript has a number in the context's slot.
  if (!Heap::IsObject(slot(-kSlotSize)) || !Heap::IsObject(slot(layout.frame_closure))) return {};
  Slots slots{slot(layout.frame_closure)};
  slots.feedback = {slot(layout.frame_bytecode_offset), slot(layout.frame_bytecode_offset - kSlotSize)};
  // The stored offset counts from the tagged pointer. While the function is being entered, `offset` comes out as -1.
  const int64_t offset = int64_t{Heap::SmiValue(slot(layout.frame_bytecode_offset))} - (layout.bytecode_header - 1);
  if (Heap::IsObject(slot(layout.frame_bytecode)) && Heap::IsSmi(slot(layout.frame_bytecode_offset)) && offset >= -1 &&
      offset < kLongestBytecode) {
    slots.bytecode = slot(layout.frame_bytecode);
    slots.offset = std::max<int64_t>(offset, 0);
  }
  return slots;
}

KnownCode::Sighting FrameNamer::InCode(const Sample& sample, size_t index) {
  const Frame& frame = sample.frames[index];
  const Slots slots = SlotsOf(sample, index);
  return {frame.instruction(), 0, slots.closure, !frame.interrupted, slots.feedback};
}

KnownCode::Sighting FrameNamer::InBytecode(const Slots& slots) {
  const uint64_t start = Heap::AddressOf(slots.bytecode, decoder_.heap().layout().bytecode_header);
  return {start, slots.bytecode, slots.closure, true, slots.feedback};
}

PiecePointer FrameNamer::ConfirmCode(const Sample& sample, size_t index) {
  const Frame& frame = sample.frames[index];
  if (!sample.is_generated(frame.instruction())) return nullptr;
  const KnownCode::Sighting sighting = InCode(sample, index);
  frame_words_.clear();
  for (uint64_t i = 0; sighting.closure == 0 && frame.fp != 0 && i < 2 * kArgumentWords; i++) {
    const uint64_t word = sample.stack.Word(frame.fp + (i - kArgumentWords) * kWordSize).value_or(0);
    if (Heap::IsObject(word)) frame_words_.push_back(word);
  }
  // Code that has yet to build its frame has its closure in a register.
  if (frame.interrupted) frame_words_.push_back(sample.registers.values[ClosureRegister(machine_)]);
  return known_.Confirm(sighting, sample.time, frame_words_);
}

// Repairs the top of a stack that was interrupted in code without a frame. A frame-pointer walk skips that code's
// caller, and an unwinder that tries to recover the caller may take a stale word for a return address. The closure in
// the frame shows which function really built it.
void FrameNamer::MendInnermost(const Sample& sample) {
  std::vector<Frame>& frames = sample.frames;
  const bool shared = frames.size() > 1 && frames[1].fp == frames[0].fp;
  if (shared && !sample.is_generated(frames[0].pc)) return;
  const Slots slots = SlotsOf(sample, shared ? 1 : 0);
  const Object builder = FunctionOfClosure(decoder_.heap(), slots.closure);
  if (ScriptOf(decoder_.heap(), builder) == 0) return;
  const PiecePointer innermost = ConfirmCode(sample, 0);
  const bool built_it = innermost && innermost->function == builder;
  if (shared) {
    if (!built_it) return;
    // The innermost function built this frame, so frames[1] is real only in the prologue of a recursive call.
    const bool entering = frames[0].pc - innermost->start < kLongestPrologue;
    const PiecePointer caller = entering ? ConfirmCode(sample, 1) : nullptr;
    if (!entering || (caller && caller->function != 0 && caller->function != builder)) frames.erase(frames.begin() + 1);
  } else if (!built_it && (innermost ? innermost->kind != CodeKind::kOther : !sample.is_generated(frames[0].pc))) {
    AddHiddenCaller(sample, builder, slots.closure);
  }
}

void FrameNamer::AddHiddenCaller(const Sample& sample, Object caller, uint64_t closure) {
  std::vector<Frame>& frames = sample.frames;
  const Slots slots = SlotsOf(sample, 0);
  const uint64_t sp = sample.registers.values[machine_.sp];
  // The first place to look is the link register, where there is one.
  for (uint64_t i = machine_.HasLinkRegister() ? 0 : 1; i <= kMostPushedWords; i++) {
    const uint64_t word = i == 0 ? sample.registers.values[machine_.return_address] & machine_.address_mask
                                 : sample.stack.Word(sp + (i - 1) * kWordSize).value_or(0);
    if (!sample.is_generated(word - 1)) continue;
    // The builtin built this frame itself, and the closure in it is only a saved register. No caller is missing.
    if (frames.size() > 1 && word == frames[1].pc && (i == 0 || sp + (i - 1) * kWordSize > frames[0].fp)) return;
    sightings_.assign(1, {word - 1, 0, closure, false});
    known_.Revalidate(sightings_);
    const PiecePointer piece = known_.Confirm(sightings_[0], sample.time);
    // A frame that moved from the interpreter to optimised code keeps its bytecode slots. A baseline frame has none, so
    // here a baseline match is stale.
    if (!piece || piece->function != caller || (slots.bytecode != 0 && piece->kind == CodeKind::kBaseline)) continue;
    frames.insert(frames.begin() + 1, {word, false, frames[0].fp});
    return;
  }
  const PiecePointer interpreted = slots.bytecode == 0 ? nullptr : known_.Confirm(InBytecode(slots), sample.time);
  // The address is a placeholder, which NameInterpreted replaces.
  if (interpreted) frames.insert(frames.begin() + 1, {interpreted->start + 1, false, frames[0].fp});
}

bool FrameNamer::NameInterpreted(const Sample& sample, size_t index, const Slots& slots) {
  const PiecePointer piece = known_.Confirm(InBytecode(slots), sample.time);
  if (!piece || slots.offset >= piece->end - piece->start) return false;
  uint64_t address = piece->start + slots.offset;
  // The interpreter stores the offset in the frame only before a call, so prefer the offset in its register.
  const auto [array, offset] = InterpreterRegisters(machine_);
  const uint64_t running = slots.bytecode + sample.registers.values[offset];
  if (index <= 1 && sample.registers.Has(offset) && sample.registers.values[array] == slots.bytecode &&
      running >= piece->start && running < piece->end) {
    address = running;
  }
  Frame& frame = sample.frames[index];
  frame.pc = frame.interrupted ? address : address + 1;
  Tell(piece, sample.stamp);
  return true;
}

FrameNamer::Outcome FrameNamer::Name(const Sample& sample, std::string& entries) {
  std::vector<Frame>& frames = sample.frames;
  entries_ = &entries;
  if (told_.size() > kMostTold) TellAllAgain();
  if (std::exchange(must_void_all_, false))
    code_log::AppendEntry(entries, {Entry::kVoidAll, 0, 0, sample.stamp, 0, 0, 0}, {});
  const bool may_change = sample.changes != Changes::kNone;

  sightings_.clear();
  for (size_t index = 0; index < frames.size(); index++) {
    if (sample.is_generated(frames[index].instruction())) sightings_.push_back(InCode(sample, index));
    const Slots slots = may_change ? SlotsOf(sample, index) : Slots{};
    if (slots.bytecode != 0) sightings_.push_back(InBytecode(slots));
  }
  known_.Revalidate(sightings_);
  if (may_change && !frames.empty() && frames[0].interrupted && frames[0].fp != 0) MendInnermost(sample);

  Outcome outcome = Outcome::kAllNamed;
  for (size_t index = 0; index < frames.size(); index++) {
    const uint64_t address = frames[index].instruction();
    const bool generated = sample.is_generated(address);
    const PiecePointer code = ConfirmCode(sample, index);
    const bool in_copy = code && code->kind == CodeKind::kOther;
    // Keep the address of the innermost frame, which is a bytecode handler or a builtin.
    const bool replaceable = in_copy ? sample.changes == Changes::kAll : may_change && !generated && index > 0;
    const Slots slots = replaceable ? SlotsOf(sample, index) : Slots{};
    if (slots.bytecode != 0 && NameInterpreted(sample, index, slots)) continue;
    if (code) {
      Tell(code, sample.stamp);
    } else if (const PiecePointer stale = generated ? told_.Find(address) : nullptr) {
      Retract(*stale, sample.stamp);
      told_.Erase(*stale);
    }
    if (generated ? code && !in_copy : slots.bytecode == 0) continue;
    const bool is_function = SlotsOf(sample, index).closure != 0;
    outcome = std::max(outcome, is_function ? Outcome::kFunctionUnnamed : Outcome::kOtherCodeUnnamed);
  }
  return outcome;
}

}  // namespace perf_node::v8
