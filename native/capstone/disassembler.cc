#include "capstone/disassembler.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <stdexcept>

#include "capstone/x86_length.h"
#include "support/shared_library.h"

// What is used of capstone.h is declared here, so that one addon serves versions 4 and 5 and builds without either.
// NOLINTBEGIN(readability-identifier-naming): capstone's names
unsigned cs_version(int*, int*);
int cs_open(int, int, size_t*);
int cs_close(size_t*);
int cs_option(size_t, int, size_t);
const char* cs_strerror(int);
bool cs_disasm_iter(size_t, const uint8_t**, size_t*, uint64_t*, void*);
// NOLINTEND(readability-identifier-naming)

namespace perf_node {
namespace {

constexpr int kArchArm64 = 1;     // CS_ARCH_ARM64
constexpr int kArchX86 = 3;       // CS_ARCH_X86
constexpr int kMode64 = 1 << 3;   // CS_MODE_64
constexpr int kOptionSyntax = 1;  // CS_OPT_SYNTAX
constexpr size_t kSyntaxAtt = 2;  // CS_OPT_SYNTAX_ATT

// cs_insn, which differs only in its room for bytes: 16 in version 4, and 24 in version 5.
template <size_t kBytes>
struct Instruction {
  unsigned id;
  uint64_t address;
  uint16_t size;
  std::array<uint8_t, kBytes> bytes;
  std::array<char, 32> mnemonic;
  std::array<char, 160> operands;
  void* detail;
};

const char* CapstoneSoname() {
  constexpr const char* kNewer = "libcapstone.so.5";
  return SharedLibrary(kNewer).Find<void()>("cs_version") != nullptr ? kNewer : "libcapstone.so.4";
}

struct Capstone : SharedLibrary {
  Capstone() : SharedLibrary(CapstoneSoname()), problem(error()) {
    int minor = 0;
    if (!problem.empty() || cs_version == nullptr) return;
    cs_version(&major, &minor);
    if (major != 4 && major != 5) problem = "the installed one is version " + std::to_string(major);
  }

  PERF_NODE_LIBRARY_FUNCTION(cs_version);
  PERF_NODE_LIBRARY_FUNCTION(cs_open);
  PERF_NODE_LIBRARY_FUNCTION(cs_close);
  PERF_NODE_LIBRARY_FUNCTION(cs_option);
  PERF_NODE_LIBRARY_FUNCTION(cs_strerror);
  PERF_NODE_LIBRARY_FUNCTION(cs_disasm_iter);
  std::string problem;
  int major = 0;
};

const Capstone& Cs() { return Loaded<Capstone>(); }

// NOLINTBEGIN(clang-analyzer-core.CallAndMessage): Disassemble() throws unless every function was bound
class Engine {
 public:
  explicit Engine(InstructionSet set) {
    const bool arm = set == InstructionSet::kArm64;
    int status = Cs().cs_open(arm ? kArchArm64 : kArchX86, arm ? 0 : kMode64, &handle_);
    if (status == 0 && set == InstructionSet::kX86Att) {
      status = Cs().cs_option(handle_, kOptionSyntax, kSyntaxAtt);
      if (status != 0) Cs().cs_close(&handle_);
    }
    if (status != 0) throw std::runtime_error(Cs().cs_strerror(status));
  }
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  ~Engine() { Cs().cs_close(&handle_); }

  // Appends the text of the first instruction, and gives its size. 0 if capstone does not know it.
  template <size_t kBytes>
  size_t Decode(std::string_view code, uint64_t address, std::string& text) const {
    Instruction<kBytes> found{};
    const auto* next = reinterpret_cast<const uint8_t*>(code.data());
    size_t left = code.size();
    if (!Cs().cs_disasm_iter(handle_, &next, &left, &address, &found)) return 0;
    text.append(found.mnemonic.data(), strnlen(found.mnemonic.data(), found.mnemonic.size())) += '\t';
    text.append(found.operands.data(), strnlen(found.operands.data(), found.operands.size()));
    return found.size;
  }

 private:
  size_t handle_ = 0;
};
// NOLINTEND(clang-analyzer-core.CallAndMessage)

}  // namespace

const std::string& CapstoneError() { return Cs().problem; }

Disassembly Disassemble(std::string_view code, uint64_t address, InstructionSet set) {
  if (!CapstoneError().empty()) throw std::runtime_error(CapstoneError());
  constexpr size_t kArm64Size = 4;
  const Engine engine(set);
  const auto decode = Cs().major == 4 ? &Engine::Decode<16> : &Engine::Decode<24>;
  Disassembly result;
  std::string text;
  while (!code.empty()) {
    // The encoding decides the length, so that what capstone misreads cannot shift the instructions after it.
    const size_t length = std::min(set == InstructionSet::kArm64 ? kArm64Size : X86Length(code), code.size());
    text.clear();
    const bool known = (engine.*decode)(code.substr(0, length), address, text) == length;
    (result.text += known ? text : "\t") += '\n';
    result.sizes.push_back(static_cast<uint8_t>(length));
    code.remove_prefix(length);
    address += length;
  }
  return result;
}

}  // namespace perf_node
