#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "dwarf/file.h"

namespace symlight {

struct UnitRequest {
  uint64_t offset = 0;
  /// The .dwo or .dwp file that holds a skeleton unit's entries.
  std::shared_ptr<DwarfFile> split;
};

struct UnitResult {
  /// Empty where the unit is damaged.
  std::vector<uint8_t> table;
  std::string damage;
  /// Set where the unit is a skeleton and the request's split file, if any, lacks its other half.
  /// The table then has what the skeleton alone gives.
  std::string dwoName;
  std::string buildFolder;
};

/// Decodes units in order until their tables pass `budgetBytes`, so there may be fewer results
/// than requests, but never none.
std::vector<UnitResult> decodeUnits(DwarfFile& file, const std::vector<UnitRequest>& requests,
                                    Detail detail, size_t threads, uint64_t budgetBytes);

}  // namespace symlight
