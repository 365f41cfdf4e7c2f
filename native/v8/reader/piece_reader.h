#pragma once

#include <deque>
#include <vector>

#include "v8/reader/piece.h"

namespace perf_node::v8 {

// Reads what is at an address now. Whether it was there when a sample was taken is for KnownCode to judge.
class PieceReader {
 public:
  // `root` leads to the root folder of the process.
  PieceReader(Decoder& decoder, std::string root) : decoder_(decoder), heap_(decoder.heap()), root_(std::move(root)) {}

  // Bytecode and baseline code do not point to their function, so the function or its closure must be among
  // `candidates`, which may also hold junk. So must the pattern of a regular expression. Both calls give null if they
  // find nothing.
  PiecePointer MachineCodeAround(uint64_t address, const std::vector<uint64_t>& candidates);
  PiecePointer Bytecode(uint64_t bytecode, const std::vector<uint64_t>& candidates);

 private:
  // Generated code without any of V8's headers, such as WebAssembly's.
  struct Barren {
    uint64_t start;
    uint64_t end;
    int64_t until;
  };

  std::optional<MachineCode> Search(uint64_t address);
  Object OwnerOf(Object bytecode, const std::vector<uint64_t>& candidates);
  std::string PatternOf(const MachineCode& code, const std::vector<uint64_t>& candidates);
  [[nodiscard]] bool IsModule(Script& script) const;
  bool Fill(Piece& piece, const std::optional<Description>& description) const;
  void Watch(Piece& piece, Object object, int offset);
  void WatchUnoptimized(Piece& piece);

  Decoder& decoder_;
  Heap& heap_;
  std::string root_;
  std::deque<Barren> barren_;
  std::vector<uint64_t> words_;
};

}  // namespace perf_node::v8
