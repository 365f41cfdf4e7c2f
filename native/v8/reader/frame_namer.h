#pragma once

#include <array>
#include <functional>
#include <string>
#include <unordered_set>
#include <vector>

#include "unwind/frame.h"
#include "unwind/machine.h"
#include "unwind/stack_memory.h"
#include "v8/reader/known_code.h"

namespace perf_node::v8 {

// Names the JavaScript frames of one process from its heap, as entries of a code log.
//
// Machine code is named by its address. All interpreted functions run the same machine code, so the address of such a
// frame is replaced with one in its bytecode, and that is named in the same way.
class FrameNamer {
 public:
  // Which frames may be given other addresses, and whether frames may be added.
  enum class Changes : uint8_t { kNone, kAll, kExceptInterpreterCopies };

  // From best to worst. Code that is not a function of JavaScript is mostly WebAssembly, which cannot be named here.
  enum class Outcome : uint8_t { kAllNamed, kOtherCodeUnnamed, kFunctionUnnamed };

  struct Sample {
    // The innermost first.
    std::vector<Frame>& frames;
    const Registers& registers;
    StackMemory& stack;
    // Whether an address is in executable memory that no file backs.
    const std::function<bool(uint64_t)>& is_generated;
    Changes changes;
    // The sample's time, twice: `stamp` goes into the entries, and `time` is by MonotonicNs(), or is KnownCode::kNow.
    uint64_t stamp;
    int64_t time;
  };

  // A process that runs on needs `root`, which leads to its root folder.
  FrameNamer(const Machine& machine, std::shared_ptr<const Layout> layout, Memory& memory, std::string root = {})
      : machine_(machine), decoder_(std::move(layout), memory), known_(decoder_, std::move(root)) {}

  void BeginRound() { known_.BeginRound(); }
  // Makes later samples repeat their entries. Call it when earlier ones are in another file, or may be lost.
  void TellAllAgain();
  // Appends the entries that the sample needs, unless they were appended before.
  Outcome Name(const Sample& sample, std::string& entries);

 private:
  // What a frame of JavaScript keeps below its frame pointer. Each is 0 where the frame has no such thing.
  struct Slots {
    uint64_t closure = 0;
    uint64_t bytecode = 0;
    uint64_t offset = 0;
    std::array<uint64_t, 2> feedback{};
  };

  [[nodiscard]] Slots SlotsOf(const Sample& sample, size_t index);
  [[nodiscard]] KnownCode::Sighting InCode(const Sample& sample, size_t index);
  [[nodiscard]] KnownCode::Sighting InBytecode(const Slots& slots);
  PiecePointer ConfirmCode(const Sample& sample, size_t index);
  void MendInnermost(const Sample& sample);
  void AddHiddenCaller(const Sample& sample, Object caller, uint64_t closure);
  bool NameInterpreted(const Sample& sample, size_t index, const Slots& slots);
  void Tell(const PiecePointer& piece, uint64_t stamp);
  void Retract(const Piece& piece, uint64_t stamp);

  const Machine& machine_;
  Decoder decoder_;
  KnownCode known_;
  // The code at each address, according to the entries written so far.
  PieceMap told_;
  std::unordered_set<uint64_t> told_maps_;
  // Set by TellAllAgain, because a reader of the entries may still hold some that we have forgotten.
  bool must_void_all_ = false;

  std::string* entries_ = nullptr;
  std::vector<KnownCode::Sighting> sightings_;
  std::vector<uint64_t> frame_words_;
};

}  // namespace perf_node::v8
