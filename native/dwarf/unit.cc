#include "dwarf/unit.h"

namespace symlight {
namespace {

constexpr uint64_t kUsualAbbreviationBytes = uint64_t{32} << 10;

Cursor loadUnit(DwarfFile& file, uint64_t offset, uint64_t end, std::vector<uint8_t>* scratch) {
  Section& info = file.section(SectionId::Info);
  return scratch != nullptr ? info.borrow(offset, end - offset, *scratch)
                            : info.cursor(offset, end - offset);
}

}  // namespace

Unit::Unit(DwarfFile& file, uint64_t offset, std::vector<uint8_t>* scratch, SplitContext split)
    : file_(file),
      offset_(offset),
      end_(file.unitEnd(offset)),
      split_(split),
      children_(loadUnit(file, offset, end_, scratch)) {
  const uint64_t abbreviationsOffset = split.abbrev + readHeader(children_);
  abbreviations_ =
      file.section(SectionId::Abbrev)
          .parseAt(
              abbreviationsOffset, [&](Cursor& data) { return Abbreviations(data, params_); },
              kUsualAbbreviationBytes);
  const Abbreviation* abbreviation = abbreviations_.next(children_);
  if (abbreviation == nullptr) throw DecodeError("it has no root entry");
  tag_ = abbreviation->tag;
  abbreviations_.read(children_, *abbreviation, root_);
  if (!abbreviation->hasChildren) children_.seek(end_);
  if (root_.has(Field::DwoId)) dwoId_ = root_.number(Field::DwoId);

  // A split unit names no bases: its indexes start right after each table's header.
  const uint64_t lengthSize = dw::getUnitLengthFieldByteSize(params_.Format);
  strOffsetsBase_ = root_.number(Field::StrOffsetsBase,
                                 split.strOffsets + (params_.Version >= 5 ? lengthSize + 4 : 0));
  rnglistsBase_ = root_.number(Field::RnglistsBase, split.rnglists + lengthSize + 8);
}

/// Returns the offset of the unit's abbreviations.
uint64_t Unit::readHeader(Cursor& data) {
  readInitialLength(data, params_.Format);
  params_.Version = data.u16();
  if (params_.Version < 2 || params_.Version > 5) {
    throw DecodeError("unsupported DWARF version " + std::to_string(params_.Version));
  }
  const uint8_t offsetSize = params_.getDwarfOffsetByteSize();
  uint64_t abbreviationsOffset = 0;
  if (params_.Version < 5) {
    abbreviationsOffset = data.sized(offsetSize);
    params_.AddrSize = data.u8();
  } else {
    const uint8_t type = data.u8();
    params_.AddrSize = data.u8();
    abbreviationsOffset = data.sized(offsetSize);
    if (type == dw::DW_UT_skeleton || type == dw::DW_UT_split_compile) dwoId_ = data.u64();
    if (type == dw::DW_UT_type || type == dw::DW_UT_split_type) data.skip(8 + offsetSize);
  }
  if (params_.AddrSize != 2 && params_.AddrSize != 4 && params_.AddrSize != 8) {
    throw DecodeError("unsupported address size " + std::to_string(params_.AddrSize));
  }
  return abbreviationsOffset;
}

void Unit::readEntry(uint64_t offset, Entry& entry) const {
  Cursor data = children_;
  data.seek(offset);
  const Abbreviation* abbreviation = abbreviations_.next(data);
  if (abbreviation == nullptr) throw DecodeError("a reference to " + hex(offset) + " is no entry");
  abbreviations_.read(data, *abbreviation, entry);
}

uint64_t Unit::indexed(SectionId id, uint64_t base, uint64_t index, uint8_t size) const {
  return file_.section(id).cursor(base + index * size, size).sized(size);
}

llvm::StringRef Unit::string(Value value, const Cursor* holder) const {
  switch (value.form) {
    case dw::DW_FORM_strp:
      return file_.section(SectionId::Str).string(value.number);
    case dw::DW_FORM_line_strp:
      return file_.section(SectionId::LineStr).string(value.number);
    case dw::DW_FORM_string: {
      Cursor data = holder != nullptr ? *holder : children_;
      data.seek(value.number);
      return data.string();
    }
    case dw::DW_FORM_strx:
    case dw::DW_FORM_strx1:
    case dw::DW_FORM_strx2:
    case dw::DW_FORM_strx3:
    case dw::DW_FORM_strx4:
    case dw::DW_FORM_GNU_str_index:
      return file_.section(SectionId::Str)
          .string(indexed(SectionId::StrOffsets, strOffsetsBase_, value.number,
                          params_.getDwarfOffsetByteSize()));
    case dw::DW_FORM_strp_sup:
    case dw::DW_FORM_GNU_strp_alt:
      if (file_.supplement() == nullptr) return "";
      return file_.supplement()->section(SectionId::Str).string(value.number);
    default:
      throw DecodeError("form " + hex(value.form) + " holds no string");
  }
}

}  // namespace symlight
