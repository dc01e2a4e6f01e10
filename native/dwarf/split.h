#pragma once

#include <memory>
#include <vector>

#include "dwarf/unit.h"

namespace symlight {

/// The other half of `skeleton` in a .dwo or .dwp file, or null where no unit has its ID.
std::unique_ptr<Unit> findSplitUnit(DwarfFile& file, const Unit& skeleton,
                                    std::vector<uint8_t>& scratch);

}  // namespace symlight
