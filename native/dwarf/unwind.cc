#include "dwarf/unwind.h"

#include <utility>

#include <llvm/DebugInfo/DWARF/DWARFDataExtractor.h>

#include "io/check.h"

namespace symlight {

FrameSection::FrameSection(FrameSectionSpec spec)
    : order_(spec.section.order),
      addressSize_(llvm::Triple::getArchPointerBitWidth(spec.architecture) / 8),
      section_(std::move(spec.section)),
      frames_(spec.architecture, spec.address.has_value(), spec.address.value_or(0)) {}

void FrameSection::parse() {
  isParsed_ = true;
  const llvm::DWARFDataExtractor data(llvm::toStringRef(section_.cursor(0, section_.size()).rest()),
                                      order_ == llvm::endianness::little, addressSize_);
  // The entries before a damaged one are still good.
  llvm::consumeError(frames_.parse(data));
  for (const llvm::dwarf::FrameEntry& entry : frames_) {
    const auto* function = llvm::dyn_cast<llvm::dwarf::FDE>(&entry);
    const bool isLive = function != nullptr && function->getInitialLocation() != 0;
    if (isLive && function->getLinkedCIE() != nullptr) sorted_.push_back(function);
  }
  llvm::stable_sort(sorted_, [](const auto* a, const auto* b) {
    return a->getInitialLocation() < b->getInitialLocation();
  });
}

std::optional<UnwindRules> FrameSection::rulesAt(uint64_t address) {
  const std::scoped_lock lock(turn_);
  if (!isParsed_) parse();
  const auto after = llvm::partition_point(
      sorted_, [&](const auto* it) { return it->getInitialLocation() <= address; });
  if (after == sorted_.begin()) return std::nullopt;
  const llvm::dwarf::FDE& function = **(after - 1);
  if (address - function.getInitialLocation() >= function.getAddressRange()) return std::nullopt;

  const llvm::dwarf::UnwindTable table = check(llvm::dwarf::createUnwindTable(&function));
  const llvm::dwarf::UnwindRow* found = nullptr;
  for (const llvm::dwarf::UnwindRow& row : table) {
    if (row.hasAddress() && row.getAddress() <= address) found = &row;
  }
  if (found == nullptr) return std::nullopt;
  const llvm::dwarf::CIE& common = *function.getLinkedCIE();
  UnwindRules rules{found->getCFAValue(),
                    {},
                    common.getReturnAddressRegister(),
                    common.getAugmentationString().contains('S')};
  for (const uint32_t column : found->getRegisterLocations().getRegisters()) {
    if (const auto location = found->getRegisterLocations().getRegisterLocation(column))
      rules.registers.push_back({column, *location});
  }
  return rules;
}

}  // namespace symlight
