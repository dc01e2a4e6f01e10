#include "pdb/file.h"

#include <algorithm>

#include <llvm/DebugInfo/CodeView/SymbolDeserializer.h>
#include <llvm/DebugInfo/CodeView/SymbolRecord.h>
#include <llvm/DebugInfo/MSF/MappedBlockStream.h>
#include <llvm/DebugInfo/PDB/Native/DbiStream.h>
#include <llvm/DebugInfo/PDB/Native/ISectionContribVisitor.h>
#include <llvm/DebugInfo/PDB/Native/SymbolStream.h>
#include <llvm/Object/COFF.h>
#include <llvm/Support/BinaryStream.h>

#include "io/check.h"
#include "pdb/faults.h"
#include "pdb/tabulate.h"

namespace symlight {
namespace {

namespace cv = llvm::codeview;
namespace pdb = llvm::pdb;

/// Lets LLVM read a Section. Exceptions must not cross its frames, so they become its errors.
class SectionStream final : public llvm::BinaryStream {
 public:
  explicit SectionStream(Section& section) : section_(section) {}

  llvm::endianness getEndian() const override { return llvm::endianness::little; }
  uint64_t getLength() override { return section_.size(); }

  llvm::Error readBytes(uint64_t offset, uint64_t size, Bytes& out) override {
    try {
      out = section_.cursor(offset, size).rest();
      return llvm::Error::success();
    } catch (const DecodeError& error) {
      return llvm::createStringError(error.what());
    }
  }

  llvm::Error readLongestContiguousChunk(uint64_t offset, Bytes& out) override {
    return readBytes(offset, std::clamp<uint64_t>(getLength() - offset, 1, 4096), out);
  }

 private:
  Section& section_;
};

struct ContributionCollector final : pdb::ISectionContribVisitor {
  void visit(const pdb::SectionContrib& it) override { all.push_back(it); }
  void visit(const pdb::SectionContrib2& it) override { all.push_back(it.Base); }

  std::vector<pdb::SectionContrib> all;
};

}  // namespace

std::optional<int64_t> imageOffset(pdb::DbiStream& dbi, uint16_t section, uint32_t offset) {
  const auto headers = dbi.getSectionHeaders();
  if (section == 0 || section > headers.size()) return std::nullopt;
  return int64_t{headers[section - 1].VirtualAddress} + offset;
}

pdb::PDBFile& PdbFile::reader() {
  if (reader_) return *reader_;
  auto file =
      std::make_unique<pdb::PDBFile>("", std::make_unique<SectionStream>(bytes_), allocator_);
  check(file->parseFileHeaders());
  check(file->parseStreamData());
  guardAgainstFaults(*file, allocator_);
  const pdb::DbiStream& dbi = check(file->getPDBDbiStream());
  if (dbi.getDebugStreamIndex(pdb::DbgHeaderType::OmapFromSrc) != pdb::kInvalidStreamIndex) {
    throw DecodeError("its code was rearranged after linking (OMAP), which is not supported");
  }
  reader_ = std::move(file);
  return *reader_;
}

std::vector<Interval> PdbFile::contributions(bool onlyCode) {
  pdb::DbiStream& dbi = check(reader().getPDBDbiStream());
  ContributionCollector collector;
  dbi.visitSectionContributions(collector);
  std::vector<Interval> pieces;
  for (const pdb::SectionContrib& it : collector.all) {
    const auto start = imageOffset(dbi, it.ISect, it.Off);
    const bool isWanted = !onlyCode || (it.Characteristics & llvm::COFF::IMAGE_SCN_CNT_CODE) != 0;
    if (start && it.Size > 0 && isWanted) pieces.push_back({*start, *start + it.Size, it.Imod});
  }
  return pieces;
}

UnitMap PdbFile::mapUnits() {
  const std::scoped_lock lock(turn_);
  return {flatten(contributions(true)), {}};
}

PublicSymbols PdbFile::readPublics() {
  const std::scoped_lock lock(turn_);
  PublicSymbols publics;
  if (!reader().hasPDBSymbolStream()) return publics;
  pdb::DbiStream& dbi = check(reader().getPDBDbiStream());
  std::vector<Interval> pieces = contributions(false);
  llvm::sort(pieces, [](const Interval& a, const Interval& b) { return a.start < b.start; });
  for (const cv::CVSymbol& record : check(reader().getPDBSymbolStream()).getSymbols(nullptr)) {
    if (record.kind() != cv::S_PUB32) continue;
    const auto symbol = check(cv::SymbolDeserializer::deserializeAs<cv::PublicSym32>(record));
    const auto start = imageOffset(dbi, symbol.Segment, symbol.Offset);
    if (!start) continue;
    const auto after =
        llvm::partition_point(pieces, [&](const Interval& it) { return it.start <= *start; });
    const int64_t pieceEnd = after == pieces.begin() ? 0 : (after - 1)->end;
    const uint32_t traits = dbi.getSectionHeaders()[symbol.Segment - 1].Characteristics;
    publics.starts.push_back(static_cast<double>(*start));
    publics.limits.push_back(static_cast<double>(std::max(pieceEnd, *start + 1)));
    publics.isData.push_back((traits & llvm::COFF::IMAGE_SCN_MEM_EXECUTE) == 0 ? 1 : 0);
    publics.names.append(symbol.Name.begin(), symbol.Name.end()).push_back('\0');
  }
  return publics;
}

std::vector<UnitResult> PdbFile::decodeUnits(const std::vector<uint64_t>& modules,
                                             uint64_t budgetBytes) {
  const std::scoped_lock lock(turn_);
  std::vector<UnitResult> results;
  for (uint64_t madeBytes = 0; results.size() < modules.size() && madeBytes < budgetBytes;) {
    const uint64_t module = modules[results.size()];
    UnitResult& result = results.emplace_back();
    try {
      result.table = tabulateModule(reader(), module);
    } catch (const DecodeError& error) {
      result.damage = error.what();
    }
    madeBytes += result.table.size();
  }
  return results;
}

}  // namespace symlight
