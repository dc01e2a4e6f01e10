#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "dwarf/file.h"

namespace symlight {

struct UnitDamage {
  uint64_t offset;
  std::string reason;
};

struct UnitMap {
  /// Sorted and disjoint; each value is a unit's offset in .debug_info.
  std::vector<Interval> ranges;
  std::vector<UnitDamage> damage;
};

/// Finds which unit describes which code. Where several do, as with inline functions that the
/// linker merged, the first wins: its copy is the one that was kept.
///
/// Unless `complete`, only .debug_aranges is read, which is quick but may leave units out. The
/// complete map adds those and changes no answer of the quick one.
UnitMap mapUnits(DwarfFile& file, bool complete, size_t threads);

}  // namespace symlight
