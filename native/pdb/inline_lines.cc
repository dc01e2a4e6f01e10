#include "pdb/inline_lines.h"

namespace symlight {

std::vector<InlineLine> readInlineLines(const llvm::codeview::InlineSiteSym& site,
                                        SourceLine origin) {
  using Code = llvm::codeview::BinaryAnnotationsOpCode;
  std::vector<InlineLine> lines;
  SourceLine source = origin;
  uint32_t offset = 0;
  // A line that is open runs to where the next begins, or until it is given a length.
  bool isOpen = false;
  auto open = [&](uint32_t start) {
    if (isOpen) lines.back().end = start;
    lines.push_back({start, start, source});
    offset = start;
    isOpen = true;
  };
  auto close = [&](uint32_t length) {
    offset += length;
    if (isOpen) lines.back().end = offset;
    isOpen = false;
  };
  for (const auto& annotation : site.annotations()) {
    switch (annotation.OpCode) {
      case Code::CodeOffset:
        offset = annotation.U1;
        break;
      case Code::ChangeCodeOffset:
        open(offset + annotation.U1);
        break;
      case Code::ChangeCodeLength:
        close(annotation.U1);
        break;
      case Code::ChangeFile:
        source.file = annotation.U1;
        break;
      case Code::ChangeLineOffset:
        source.line += annotation.S1;
        break;
      case Code::ChangeCodeOffsetAndLineOffset:
        source.line += annotation.S1;
        open(offset + annotation.U1);
        break;
      case Code::ChangeCodeLengthAndCodeOffset:
        open(offset + annotation.U2);
        lines.back().end = offset + annotation.U1;
        isOpen = false;
        break;
      default:
        break;
    }
  }
  return lines;
}

}  // namespace symlight
