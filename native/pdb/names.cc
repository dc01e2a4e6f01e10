#include "pdb/names.h"

#include <optional>

#include <llvm/DebugInfo/CodeView/TypeDeserializer.h>
#include <llvm/DebugInfo/PDB/Native/TpiStream.h>

#include "io/check.h"

namespace symlight {
namespace {

namespace cv = llvm::codeview;

template <typename Record>
Record parse(const cv::CVType& type) {
  return check(cv::TypeDeserializer::deserializeAs<Record>(type.data()));
}

/// LLVM's own type collection trusts the stream's table of offsets, and walks off its end.
std::optional<cv::CVType> findType(llvm::pdb::TpiStream& stream, cv::TypeIndex wanted) {
  const auto hints = stream.getTypeIndexOffsets();
  cv::TypeIndexOffset from{cv::TypeIndex::fromArrayIndex(0), llvm::support::ulittle32_t(0)};
  const auto after = llvm::partition_point(
      hints, [&](const cv::TypeIndexOffset& hint) { return hint.Type <= wanted; });
  if (after != hints.begin()) from = *std::prev(after);
  const cv::CVTypeArray& types = stream.typeArray();
  for (auto it = types.at(from.Offset); it != types.end() && from.Type <= wanted;
       ++it, ++from.Type) {
    if (from.Type == wanted) return *it;
  }
  return std::nullopt;
}

/// The name that a scope's record holds itself. LLVM's getTypeName follows references unchecked.
llvm::StringRef scopeName(llvm::pdb::TpiStream& stream, cv::TypeIndex index) {
  const auto type = findType(stream, index);
  if (!type) return "";
  switch (type->kind()) {
    case cv::LF_STRING_ID:
      return parse<cv::StringIdRecord>(*type).String;
    case cv::LF_CLASS:
    case cv::LF_STRUCTURE:
    case cv::LF_INTERFACE:
      return parse<cv::ClassRecord>(*type).Name;
    case cv::LF_UNION:
      return parse<cv::UnionRecord>(*type).Name;
    case cv::LF_ENUM:
      return parse<cv::EnumRecord>(*type).Name;
    default:
      return "";
  }
}

std::string qualify(llvm::StringRef scope, llvm::StringRef name) {
  return scope.empty() ? name.str() : (scope + "::" + name).str();
}

}  // namespace

std::string inlineeName(llvm::pdb::PDBFile& file, cv::TypeIndex inlinee) {
  if (inlinee.isSimple() || !file.hasPDBIpiStream()) return "";
  llvm::pdb::TpiStream& ids = check(file.getPDBIpiStream());
  const auto id = findType(ids, inlinee);
  if (id && id->kind() == cv::LF_FUNC_ID) {
    const auto function = parse<cv::FuncIdRecord>(*id);
    return qualify(scopeName(ids, function.ParentScope), function.Name);
  }
  if (id && id->kind() == cv::LF_MFUNC_ID) {
    const auto method = parse<cv::MemberFuncIdRecord>(*id);
    return qualify(scopeName(check(file.getPDBTpiStream()), method.ClassType), method.Name);
  }
  return "";
}

}  // namespace symlight
