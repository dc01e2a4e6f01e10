#include "dwarf/split.h"

#include <optional>

#include <llvm/DebugInfo/DWARF/DWARFUnitIndex.h>

namespace symlight {
namespace {

/// Looks `id` up in a package's index (DWARF 5 section 7.3.5.3, and GNU's version 2 before it).
/// Fills in `context` and returns the unit's offset.
std::optional<uint64_t> findInPackage(Section& index, uint64_t id, SplitContext& context) {
  auto word = [&](uint64_t offset) -> uint64_t { return index.cursor(offset, 4).u32(); };
  const bool isVersion5 = word(0) != 2;
  const uint64_t columns = word(4);
  const uint64_t slots = word(12);
  const uint64_t columnIds = 16 + slots * 12;
  index.cursor(columnIds, columns * 4);  // Throws unless the counts fit the section.

  uint64_t slot = id;
  for (uint64_t tried = 0; tried < slots; ++tried, slot += (id >> 32U) | 1U) {
    slot &= slots - 1;
    const uint64_t row = word(16 + slots * 8 + slot * 4);
    if (row == 0) break;
    if (index.cursor(16 + slot * 8, 8).u64() != id) continue;
    std::optional<uint64_t> unit;
    for (uint64_t column = 0; column < columns; ++column) {
      const uint64_t kind = word(columnIds + column * 4);
      const uint64_t offset = word(columnIds + (row * columns + column) * 4);
      if (kind == llvm::DW_SECT_INFO) unit = offset;
      if (kind == llvm::DW_SECT_ABBREV) context.abbrev = offset;
      if (kind == llvm::DW_SECT_STR_OFFSETS) context.strOffsets = offset;
      if (kind == llvm::DW_SECT_RNGLISTS && isVersion5) context.rnglists = offset;
    }
    return unit;
  }
  return std::nullopt;
}

}  // namespace

std::unique_ptr<Unit> findSplitUnit(DwarfFile& file, const Unit& skeleton,
                                    std::vector<uint8_t>& scratch) {
  const std::optional<uint64_t> id = skeleton.dwoId();
  if (!id) return nullptr;
  SplitContext context{&skeleton};
  if (Section& index = file.section(SectionId::CuIndex); index.size() > 0) {
    const auto offset = findInPackage(index, *id, context);
    return offset ? std::make_unique<Unit>(file, *offset, &scratch, context) : nullptr;
  }
  for (uint64_t offset = 0; offset < file.section(SectionId::Info).size();) {
    auto unit = std::make_unique<Unit>(file, offset, &scratch, context);
    if (unit->dwoId() == id) return unit;
    offset = unit->end();
  }
  return nullptr;
}

}  // namespace symlight
