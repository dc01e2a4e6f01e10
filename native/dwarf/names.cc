#include "dwarf/names.h"

namespace symlight {
namespace {

/// Real chains have at most four links; a longer one is taken for a cycle.
constexpr int kMaxReferences = 16;

/// Reads the entry that `reference` points at and returns its unit, or null where it is absent.
const Unit* dereference(const Unit& from, Value reference, Entry& entry) {
  const Unit* unit = &from;
  uint64_t offset = reference.number;
  switch (reference.form) {
    case dw::DW_FORM_ref1:
    case dw::DW_FORM_ref2:
    case dw::DW_FORM_ref4:
    case dw::DW_FORM_ref8:
    case dw::DW_FORM_ref_udata:
      offset += from.offset();
      break;
    case dw::DW_FORM_ref_addr:
      if (offset < from.offset() || offset >= from.end()) unit = &from.file().unitHolding(offset);
      break;
    case dw::DW_FORM_GNU_ref_alt:
    case dw::DW_FORM_ref_sup4:
    case dw::DW_FORM_ref_sup8:
      if (from.file().supplement() == nullptr) return nullptr;
      unit = &from.file().supplement()->unitHolding(offset);
      break;
    default:
      return nullptr;
  }
  unit->readEntry(offset, entry);
  return unit;
}

}  // namespace

Identity Names::identify(const Entry& entry) {
  if (!entry.has(Field::Origin) || entry.has(Field::LinkageName) || entry.has(Field::Name)) {
    return follow(entry);
  }
  const Value origin = entry[Field::Origin];
  const auto [found, isNew] = byOrigin_.try_emplace({origin.form, origin.number});
  if (isNew) found->second = follow(entry);
  return found->second;
}

Identity Names::follow(Entry entry) {
  Identity identity;
  llvm::StringRef name;
  const Unit* unit = &unit_;
  for (int followed = 0; unit != nullptr; ++followed) {
    if (followed == kMaxReferences) throw DecodeError("a function's references form a cycle");
    Location& definition = identity.definition;
    if (definition.line == 0)
      definition.line = static_cast<uint32_t>(entry.number(Field::DeclLine));
    if (definition.file == kNone && unit == &unit_ && entry.has(Field::DeclFile)) {
      definition.file = static_cast<int32_t>(entry.number(Field::DeclFile));
    }
    if (entry.has(Field::LinkageName)) {
      const llvm::StringRef linkageName = unit->string(entry[Field::LinkageName]);
      if (!linkageName.empty()) name = linkageName;
      break;
    }
    if (name.empty() && entry.has(Field::Name)) name = unit->string(entry[Field::Name]);
    const Field link = entry.has(Field::Origin) ? Field::Origin : Field::Specification;
    unit = entry.has(link) ? dereference(*unit, entry[link], entry) : nullptr;
  }
  if (!name.empty()) identity.name = table_.addString(name);
  return identity;
}

}  // namespace symlight
