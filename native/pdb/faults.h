#pragma once

#include <llvm/DebugInfo/PDB/Native/PDBFile.h>
#include <llvm/Support/Allocator.h>

namespace symlight {

/// Refuses or mends the damage that LLVM's reader is known to crash on. Call it once the stream
/// directory is parsed, and before any stream is.
void guardAgainstFaults(llvm::pdb::PDBFile& file, llvm::BumpPtrAllocator& allocator);

}  // namespace symlight
