#pragma once

#include <cstdint>
#include <vector>

#include <llvm/DebugInfo/CodeView/SymbolRecord.h>

namespace symlight {

/// A place in the source. The file is an offset into the module's table of checksums.
struct SourceLine {
  uint32_t file = 0;
  uint32_t line = 0;
};

/// Code at offsets from the start of the function that it was inlined into.
struct InlineLine {
  uint32_t start;
  uint32_t end;
  SourceLine source;
};

/// Runs the annotations of an inline site. `origin` is where the inlined function begins.
std::vector<InlineLine> readInlineLines(const llvm::codeview::InlineSiteSym& site,
                                        SourceLine origin);

}  // namespace symlight
