#pragma once

#include <napi.h>

#include "dwarf/file.h"
#include "dwarf/relocations.h"

namespace symlight {

/// Reads a `DwarfSection` into a spec that already has its input.
void readSection(Napi::Object object, const std::shared_ptr<RelocationTarget>& target,
                 SectionSpec& section);

/// Reads a `NativeDwarfSpec` (lib/llvm/addon.ts), all but its supplement.
DwarfSpec toDwarfSpec(Napi::Object object);

}  // namespace symlight
