// The part of Unit that turns addresses and range lists into live code.

#include "dwarf/unit.h"

namespace symlight {
namespace {

bool isIndexedAddress(dw::Form form) {
  return form == dw::DW_FORM_addrx || form == dw::DW_FORM_GNU_addr_index ||
         (form >= dw::DW_FORM_addrx1 && form <= dw::DW_FORM_addrx4);
}

}  // namespace

uint64_t Unit::indexedAddress(uint64_t index) const {
  return linked().indexed(SectionId::Addr, linked().root_.number(Field::AddrBase), index,
                          params_.AddrSize);
}

uint64_t Unit::address(Value value) const {
  return isIndexedAddress(value.form) ? indexedAddress(value.number) : value.number;
}

uint64_t Unit::baseAddress() const {
  return linked().root_.has(Field::LowPc) ? address(linked().root_[Field::LowPc]) : 0;
}

void Unit::addRange(uint64_t start, uint64_t end, std::vector<Range>& out) const {
  if (const auto range = linked().file_.liveRange(start, end)) out.push_back(*range);
}

void Unit::ranges(const Entry& entry, std::vector<Range>& out) const {
  out.clear();
  if (entry.has(Field::LowPc) && entry.has(Field::HighPc)) {
    const uint64_t start = address(entry[Field::LowPc]);
    const Value high = entry[Field::HighPc];
    const bool isAddress = high.form == dw::DW_FORM_addr || isIndexedAddress(high.form);
    addRange(start, isAddress ? address(high) : start + high.number, out);
  } else if (entry.has(Field::Ranges)) {
    const Value list = entry[Field::Ranges];
    if (params_.Version < 5) {
      const uint64_t base =
          split_.skeleton != nullptr ? linked().root_.number(Field::SplitRangesBase) : 0;
      linked().file_.section(SectionId::Ranges).parseAt(base + list.number, [&](Cursor& data) {
        readOldRangeList(data, out);
      });
    } else {
      const uint64_t offset =
          list.form == dw::DW_FORM_rnglistx
              ? rnglistsBase_ + indexed(SectionId::Rnglists, rnglistsBase_, list.number,
                                        params_.getDwarfOffsetByteSize())
              : split_.rnglists + list.number;
      file_.section(SectionId::Rnglists).parseAt(offset, [&](Cursor& data) {
        readRangeList(data, out);
      });
    }
  }
}

void Unit::readRangeList(Cursor& data, std::vector<Range>& out) const {
  out.clear();
  uint64_t base = baseAddress();
  // Offsets from the base of a discarded function can land in live code.
  bool baseIsLive = true;
  auto setBase = [&](uint64_t address) {
    base = address;
    baseIsLive =
        linked().file_.liveRange(base, base + 1) || linked().file_.liveRange(base - 1, base);
  };
  for (uint8_t kind = data.u8(); kind != dw::DW_RLE_end_of_list; kind = data.u8()) {
    switch (kind) {
      case dw::DW_RLE_base_addressx:
        setBase(indexedAddress(data.uleb()));
        break;
      case dw::DW_RLE_base_address:
        setBase(data.sized(params_.AddrSize));
        break;
      case dw::DW_RLE_offset_pair: {
        const uint64_t start = base + data.uleb();
        const uint64_t end = base + data.uleb();
        if (baseIsLive) addRange(start, end, out);
        break;
      }
      case dw::DW_RLE_startx_endx: {
        const uint64_t start = indexedAddress(data.uleb());
        addRange(start, indexedAddress(data.uleb()), out);
        break;
      }
      case dw::DW_RLE_start_end: {
        const uint64_t start = data.sized(params_.AddrSize);
        addRange(start, data.sized(params_.AddrSize), out);
        break;
      }
      case dw::DW_RLE_startx_length:
      case dw::DW_RLE_start_length: {
        const uint64_t start = kind == dw::DW_RLE_start_length ? data.sized(params_.AddrSize)
                                                               : indexedAddress(data.uleb());
        addRange(start, start + data.uleb(), out);
        break;
      }
      default:
        throw DecodeError("unknown range list entry " + hex(kind));
    }
  }
}

void Unit::readOldRangeList(Cursor& data, std::vector<Range>& out) const {
  out.clear();
  const uint64_t selector = dw::computeTombstoneAddress(params_.AddrSize);
  uint64_t base = baseAddress();
  for (;;) {
    const uint64_t start = data.sized(params_.AddrSize);
    const uint64_t end = data.sized(params_.AddrSize);
    if (start == 0 && end == 0) return;
    if (start == selector) {
      base = end;
    } else if (base != 1 && base < selector - 1) {
      addRange(base + start, base + end, out);
    }
  }
}

}  // namespace symlight
