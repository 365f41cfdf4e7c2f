#include "v8/reader/piece_reader.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <cstdlib>

#include "support/clock.h"
#include "v8/log_entries.h"

namespace perf_node::v8 {
namespace {

constexpr uint64_t kSearchStep = 4096;
constexpr uint64_t kFarthestHeader = 2 << 20;
constexpr size_t kMostBarren = 32;
constexpr int64_t kBarrenForNs = 100'000'000;
constexpr size_t kLongestPattern = 256;
// The data of a regular expression has its machine code among this many fields.
constexpr int kRegExpFields = 10;

// As V8 marks the tiers in its own names.
const char* MarkOf(CodeKind kind) {
  if (kind == CodeKind::kBytecode) return "~";
  if (kind == CodeKind::kBaseline) return "^";
  return kind == CodeKind::kMaglev ? "+" : "*";
}

// Without its query, and with %20 and the like decoded.
std::string PathOfUrl(const std::string& url) {
  std::string path;
  for (size_t at = 0; at < url.size() && url[at] != '?' && url[at] != '#'; at++) {
    const bool is_escape = url[at] == '%' && at + 2 < url.size();
    path.push_back(is_escape ? static_cast<char>(std::strtol(url.substr(at + 1, 2).c_str(), nullptr, 16)) : url[at]);
    if (is_escape) at += 2;
  }
  return path;
}

}  // namespace

// Node keeps its modules for good. Code that is made and dropped may have any name, but seldom that of a real file.
bool PieceReader::IsModule(Script& script) const {
  constexpr std::string_view kFileUrl = "file://";
  if (script.name.rfind("node:", 0) == 0) return true;
  if (!script.is_on_disk) {
    const std::string path =
        script.name.rfind(kFileUrl, 0) == 0 ? PathOfUrl(script.name.substr(kFileUrl.size())) : script.name;
    struct stat status {};
    script.is_on_disk = path[0] == '/' && fstatat(AT_FDCWD, (root_ + path).c_str(), &status, AT_NO_AUTOMOUNT) == 0;
  }
  return *script.is_on_disk;
}

bool PieceReader::Fill(Piece& piece, const std::optional<Description>& description) const {
  if (!description) return false;
  const Function& own = description->functions.front();
  const std::string place = ":" + std::to_string(own.start.line) + ":" + std::to_string(own.start.column);
  piece.name = (std::string("JS:") + MarkOf(piece.kind) + own.name + " " + own.script->name + place);
  piece.name.resize(std::min(piece.name.size(), code_log::kMaxName));
  piece.description = code_log::Encode(*description);
  piece.identity = std::to_string(own.script->fingerprint()) + place;
  piece.from_a_file = IsModule(*own.script);
  piece.script_found_at = own.script->found_at;
  for (const Function& function : description->functions) {
    if (!function.script->map.empty()) piece.scripts_with_maps.push_back(function.script);
  }
  return true;
}

// The header of an InstructionStream comes before its instructions, and starts with two pointers.
std::optional<MachineCode> PieceReader::Search(uint64_t address) {
  const int64_t now = MonotonicNs();
  const auto is_barren = [&](uint64_t at) {
    return std::any_of(barren_.begin(), barren_.end(),
                       [&](const Barren& each) { return each.start <= at && at <= each.end && now < each.until; });
  };
  if (is_barren(address)) return std::nullopt;
  uint64_t end = address - address % kSlotSize;
  for (uint64_t next_word = 0; end > kSearchStep && address - end < kFarthestHeader && !is_barren(end);) {
    const uint64_t start = (end - 1) / kSearchStep * kSearchStep;
    words_.resize((end - start) / kSlotSize);
    if (!heap_.memory().Read(start, words_.data(), end - start)) break;
    for (size_t i = words_.size(); i-- > 0; next_word = words_[i]) {
      if (!Heap::IsObject(words_[i]) || !Heap::IsObject(next_word)) continue;
      if (heap_.TypeOfMap(words_[i]) != heap_.layout().stream_type) continue;
      const auto code = decoder_.CodeAt(start + i * kSlotSize + heap_.layout().stream_header);
      return code && address - code->start < code->size ? code : std::nullopt;
    }
    end = start;
  }
  if (barren_.size() == kMostBarren) barren_.pop_front();
  barren_.push_back({end, address, now + kBarrenForNs});
  return std::nullopt;
}

Object PieceReader::OwnerOf(Object bytecode, const std::vector<uint64_t>& candidates) {
  for (const uint64_t candidate : candidates) {
    const Object given = heap_.As(heap_.layout().function_type, candidate);
    const Object function = given != 0 ? given : FunctionOfClosure(heap_, candidate);
    if (bytecode != 0 && BytecodeIn(heap_, heap_.Field(function, Layout::kFunctionData)) == bytecode) return function;
  }
  return 0;
}

std::string PieceReader::PatternOf(const MachineCode& code, const std::vector<uint64_t>& candidates) {
  const Layout& layout = heap_.layout();
  const uint64_t wrapper = layout.code_wrapper < 0 ? code.code : heap_.Field(code.code, layout.code_wrapper);
  for (const uint64_t candidate : candidates) {
    const Object regexp = heap_.As(layout.regexp_type, candidate);
    const Object own_data = heap_.As(layout.regexp_data_type, candidate);
    const uint64_t data = regexp != 0 ? heap_.Field(regexp, Layout::kRegExpData) : own_data;
    const uint64_t source =
        regexp != 0 ? heap_.Field(regexp, layout.regexp_source) : heap_.Field(own_data, layout.regexp_data_source);
    for (int field = 1; Heap::IsObject(data) && field <= kRegExpFields; field++) {
      const uint64_t word = heap_.Field(data, field * kSlotSize);
      if (word != code.code && word != wrapper) continue;
      if (const auto pattern = heap_.Text(heap_.AsString(source), kLongestPattern)) return *pattern;
    }
  }
  return "(unknown pattern)";
}

void PieceReader::Watch(Piece& piece, Object object, int offset) {
  piece.witnesses.push_back({Heap::AddressOf(object, offset), heap_.Field(object, offset)});
}

// Objects of the same size reuse the same addresses, so also watch the script's id, which is unique within an isolate.
void PieceReader::WatchUnoptimized(Piece& piece) {
  Watch(piece, piece.function, 0);
  Watch(piece, piece.function, Layout::kFunctionData);
  Watch(piece, piece.function, heap_.layout().function_script);
  Watch(piece, ScriptOf(heap_, piece.function), Layout::kScriptId);
  Watch(piece, piece.bytecode, heap_.layout().array_length);
  // V8 may work out the positions of a function only when a stack trace needs them.
  const int positions = heap_.layout().unpublished.bytecode_positions;
  if (heap_.Bytes(heap_.Field(piece.bytecode, positions)).empty()) Watch(piece, piece.bytecode, positions);
}

PiecePointer PieceReader::MachineCodeAround(uint64_t address, const std::vector<uint64_t>& candidates) {
  const Layout& layout = heap_.layout();
  const std::optional<MachineCode> code = Search(address);
  if (!code) return nullptr;
  auto piece = std::make_shared<Piece>();
  piece->start = code->start;
  piece->end = code->start + code->size;
  piece->kind = code->kind;
  Watch(*piece, code->stream, Layout::kStreamCode);
  Watch(*piece, code->code, layout.unpublished.code_data);
  if (code->kind == CodeKind::kBaseline) {
    piece->bytecode = BytecodeIn(heap_, code->code);
    piece->function = OwnerOf(piece->bytecode, candidates);
    WatchUnoptimized(*piece);
  } else if (code->optimized()) {
    piece->function = decoder_.FunctionOf(*code);
    Watch(*piece, piece->function, 0);
    Watch(*piece, decoder_.DataOf(*code), layout.array_items + layout.optimization_id_index * kSlotSize);
  } else {
    // The only builtins in the heap are the copies that --interpreted-frames-native-stack makes.
    const bool is_regexp = code->kind == CodeKind::kRegExp;
    piece->name = is_regexp ? "RegExp:" + PatternOf(*code, candidates) : "Builtin:InterpreterEntryTrampoline";
    piece->identity = piece->name;
    return piece;
  }
  return Fill(*piece, decoder_.DescribeCode(piece->function, *code)) ? piece : nullptr;
}

PiecePointer PieceReader::Bytecode(uint64_t bytecode, const std::vector<uint64_t>& candidates) {
  const Layout& layout = heap_.layout();
  if (heap_.TypeOf(bytecode) != layout.bytecode_type) return nullptr;
  const int32_t length = heap_.SmiField(bytecode, layout.array_length);
  auto piece = std::make_shared<Piece>();
  piece->start = Heap::AddressOf(bytecode, layout.bytecode_header);
  piece->end = piece->start + length;
  piece->kind = CodeKind::kBytecode;
  piece->bytecode = bytecode;
  piece->function = OwnerOf(bytecode, candidates);
  WatchUnoptimized(*piece);
  return length > 0 && Fill(*piece, decoder_.DescribeBytecode(piece->function, bytecode)) ? piece : nullptr;
}

}  // namespace perf_node::v8
