#pragma once

#include <napi.h>

#include "dwarf/file.h"

namespace symlight {

/// Reads a `NativeDwarfSpec` (lib/llvm/addon.ts), all but its supplement.
DwarfSpec toDwarfSpec(Napi::Object object);

}  // namespace symlight
