#pragma once

#include <cstdint>
#include <vector>

#include <llvm/DebugInfo/PDB/Native/PDBFile.h>

namespace symlight {

/// Makes the table of one module, with lines and inlined calls.
std::vector<uint8_t> tabulateModule(llvm::pdb::PDBFile& file, uint64_t module);

}  // namespace symlight
