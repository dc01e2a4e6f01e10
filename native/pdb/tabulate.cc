#include "pdb/tabulate.h"

#include <map>
#include <tuple>

#include <llvm/DebugInfo/CodeView/DebugChecksumsSubsection.h>
#include <llvm/DebugInfo/CodeView/DebugInlineeLinesSubsection.h>
#include <llvm/DebugInfo/CodeView/DebugLinesSubsection.h>
#include <llvm/DebugInfo/CodeView/SymbolDeserializer.h>
#include <llvm/DebugInfo/CodeView/SymbolRecordHelpers.h>
#include <llvm/DebugInfo/MSF/MappedBlockStream.h>
#include <llvm/DebugInfo/PDB/Native/DbiStream.h>
#include <llvm/DebugInfo/PDB/Native/ModuleDebugStream.h>
#include <llvm/DebugInfo/PDB/Native/PDBStringTable.h>

#include "io/check.h"
#include "pdb/file.h"
#include "pdb/inline_lines.h"
#include "pdb/names.h"

namespace symlight {
namespace {

namespace cv = llvm::codeview;
namespace pdb = llvm::pdb;

/// Lines from here up are marks for a debugger's stepping.
constexpr uint32_t kFirstSpecialLine = 0xf00f00;

bool isProcedure(cv::SymbolKind kind) {
  return kind == cv::S_GPROC32 || kind == cv::S_LPROC32 || kind == cv::S_GPROC32_ID ||
         kind == cv::S_LPROC32_ID;
}

/// CodeView gives each inlined call lines of its own, and a call's location is whatever line its
/// parent has at that address. So functions are painted first, and each call over its parent.
class Tabulator {
 public:
  Tabulator(pdb::PDBFile& file, const pdb::ModuleDebugStreamRef& module)
      : file_(file), dbi_(check(file.getPDBDbiStream())), module_(module) {}

  std::vector<uint8_t> run() {
    readSubsections();
    readSymbols();
    for (auto it = pieces_.begin(); it != pieces_.end(); ++it) {
      const auto& [start, piece] = *it;
      table_.addRow({start, piece.location});
      const auto next = std::next(it);
      if (piece.depth > 0 && next != pieces_.end())
        table_.addRange(piece.scope, {start, next->first});
    }
    return table_.finish(Detail{3});
  }

 private:
  /// What holds from one offset to the next.
  struct Piece {
    Location location;
    int32_t scope = kNone;
    size_t depth = 0;
  };
  using Pieces = std::map<int64_t, Piece>;

  /// The function that the symbols at hand belong to, and how many calls deep they are.
  struct Nesting {
    Range function{0, 0};
    size_t depth = 0;
  };

  Pieces::iterator splitAt(int64_t offset) {
    const auto after = pieces_.upper_bound(offset);
    return pieces_.try_emplace(after, offset,
                               after == pieces_.begin() ? Piece{} : std::prev(after)->second);
  }

  template <typename Paint>
  void paint(Range range, Paint change) {
    if (range.start >= range.end) return;
    const auto end = splitAt(range.end);
    for (auto it = splitAt(range.start); it != end; ++it) change(it->second);
  }

  void readSubsections() {
    const auto checksums = check(module_.findChecksumsSubsection());
    for (auto it = checksums.begin(); checksums.valid() && it != checksums.end(); ++it) {
      fileNames_[it.offset()] = it->FileNameOffset;
    }
    for (const cv::DebugSubsectionRecord& record : module_.subsections()) {
      const llvm::BinaryStreamReader reader(record.getRecordData());
      if (record.kind() == cv::DebugSubsectionKind::Lines) {
        cv::DebugLinesSubsectionRef lines;
        check(lines.initialize(reader));
        readLines(lines);
      } else if (record.kind() == cv::DebugSubsectionKind::InlineeLines) {
        cv::DebugInlineeLinesSubsectionRef inlinees;
        check(inlinees.initialize(reader));
        for (const cv::InlineeSourceLine& it : inlinees) {
          origins_[it.Header->Inlinee.getIndex()] = {it.Header->FileID, it.Header->SourceLineNum};
        }
      }
    }
  }

  void readLines(const cv::DebugLinesSubsectionRef& lines) {
    const auto start = imageOffset(dbi_, lines.header()->RelocSegment, lines.header()->RelocOffset);
    // Of functions that were folded into one, the first keeps the address; readSymbols agrees.
    if (!start || splitAt(*start)->second.location.file != kNone) return;
    std::map<uint32_t, Location> rows;
    for (const cv::LineColumnEntry& block : lines) {
      for (uint32_t index = 0; index < block.LineNumbers.size(); ++index) {
        const uint32_t line = cv::LineInfo(block.LineNumbers[index].Flags).getStartLine();
        Location& row = rows[block.LineNumbers[index].Offset];
        row = locate({block.NameIndex, line < kFirstSpecialLine ? line : 0});
        if (index < block.Columns.size()) row.column = block.Columns[index].StartColumn;
      }
    }
    for (auto it = rows.begin(); it != rows.end(); ++it) {
      const auto next = std::next(it);
      const uint32_t end = next == rows.end() ? lines.header()->CodeSize : next->first;
      paint({*start + it->first, *start + end}, [&](Piece& piece) { piece.location = it->second; });
    }
  }

  void readSymbols() {
    std::vector<Nesting> open(1);
    bool isDamaged = false;
    for (const cv::CVSymbol& record : module_.symbols(&isDamaged)) {
      Nesting inner = open.back();
      if (isProcedure(record.kind())) {
        inner = {addFunction(check(cv::SymbolDeserializer::deserializeAs<cv::ProcSym>(record))), 0};
      } else if (record.kind() == cv::S_INLINESITE) {
        addCall(check(cv::SymbolDeserializer::deserializeAs<cv::InlineSiteSym>(record)), inner);
        ++inner.depth;
      }
      if (cv::symbolOpensScope(record.kind())) open.push_back(inner);
      if (cv::symbolEndsScope(record.kind()) && open.size() > 1) open.pop_back();
    }
    if (isDamaged) throw DecodeError("its symbols are damaged");
  }

  Range addFunction(const cv::ProcSym& function) {
    const auto start = imageOffset(dbi_, function.Segment, function.CodeOffset);
    if (!start || function.CodeSize == 0 || splitAt(*start)->second.scope != kNone) return {0, 0};
    const Range range{*start, *start + function.CodeSize};
    const int32_t scope = table_.addScope({kNone, table_.addString(function.Name), {}}, {range});
    paint(range, [&](Piece& piece) { piece = {piece.location, scope, 0}; });
    return range;
  }

  void addCall(const cv::InlineSiteSym& site, Nesting outer) {
    const auto origin = origins_.find(site.Inlinee.getIndex());
    if (origin == origins_.end() || outer.function.start == outer.function.end) return;
    const auto [name, isNew] = names_.try_emplace(site.Inlinee.getIndex(), kNone);
    if (const std::string text = isNew ? inlineeName(file_, site.Inlinee) : ""; !text.empty()) {
      name->second = table_.addString(text);
    }
    const int32_t nameIndex = name->second;
    std::map<std::tuple<int32_t, int32_t, uint32_t>, int32_t> scopes;
    for (const InlineLine& line : readInlineLines(site, origin->second)) {
      const int64_t base = outer.function.start;
      paint({base + line.start, std::min(base + line.end, outer.function.end)}, [&](Piece& piece) {
        if (piece.depth != outer.depth || piece.scope == kNone) return;
        const auto [scope, isFirst] =
            scopes.try_emplace({piece.scope, piece.location.file, piece.location.line});
        if (isFirst) scope->second = table_.addScope({piece.scope, nameIndex, piece.location}, {});
        piece = {locate(line.source), scope->second, outer.depth + 1};
      });
    }
  }

  Location locate(SourceLine source) {
    const auto [file, isNew] = files_.try_emplace(source.file, kNone);
    if (const auto name = fileNames_.find(source.file); isNew && name != fileNames_.end()) {
      file->second =
          table_.addString(check(check(file_.getStringTable()).getStringForID(name->second)));
    }
    return {file->second, source.line, 0, 0};
  }

  pdb::PDBFile& file_;
  pdb::DbiStream& dbi_;
  const pdb::ModuleDebugStreamRef& module_;
  TableBuilder table_;
  Pieces pieces_;
  std::map<uint32_t, uint32_t> fileNames_;
  std::map<uint32_t, int32_t> files_;
  std::map<uint32_t, int32_t> names_;
  std::map<uint32_t, SourceLine> origins_;
};

}  // namespace

std::vector<uint8_t> tabulateModule(pdb::PDBFile& file, uint64_t module) {
  const pdb::DbiModuleList& modules = check(file.getPDBDbiStream()).modules();
  if (module >= modules.getModuleCount()) throw DecodeError("there is no such module");
  const pdb::DbiModuleDescriptor descriptor = modules.getModuleDescriptor(module);
  if (descriptor.getModuleStreamIndex() == pdb::kInvalidStreamIndex) {
    return TableBuilder().finish(Detail{3});
  }
  pdb::ModuleDebugStreamRef stream(
      descriptor, check(file.safelyCreateIndexedStream(descriptor.getModuleStreamIndex())));
  check(stream.reload());
  return Tabulator(file, stream).run();
}

}  // namespace symlight
