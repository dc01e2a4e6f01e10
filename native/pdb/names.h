#pragma once

#include <string>

#include <llvm/DebugInfo/CodeView/TypeIndex.h>
#include <llvm/DebugInfo/PDB/Native/PDBFile.h>

namespace symlight {

/// The qualified name of an inlined function, or nothing.
std::string inlineeName(llvm::pdb::PDBFile& file, llvm::codeview::TypeIndex inlinee);

}  // namespace symlight
