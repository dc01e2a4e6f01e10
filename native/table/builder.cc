#include "table/builder.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <limits>
#include <utility>

#include "io/error.h"

namespace symlight {
namespace {

constexpr size_t kMaxStringBytes = size_t{1} << 30;
constexpr int64_t kNever = std::numeric_limits<int64_t>::max();

struct Rows {
  std::vector<double> starts;
  std::vector<Row> values;
};

/// Merges scopes and lines, so that one search finds both.
Rows mergeRows(const std::vector<Interval>& scopes, const std::vector<LineRow>& lines) {
  Rows rows;
  rows.starts.reserve(lines.size() + scopes.size());
  rows.values.reserve(lines.size() + scopes.size());
  auto scope = scopes.begin();
  auto line = lines.begin();
  Row row;
  while (scope != scopes.end() || line != lines.end()) {
    const int64_t scopeEdge =
        scope == scopes.end() ? kNever : (row.scope == kNone ? scope->start : scope->end);
    const int64_t at = std::min(scopeEdge, line == lines.end() ? kNever : line->start);
    if (scope != scopes.end() && scope->end == at) ++scope;
    const bool inScope = scope != scopes.end() && scope->start <= at;
    row.scope = inScope ? static_cast<int32_t>(scope->value) : kNone;
    if (line != lines.end() && line->start == at) row.location = (line++)->location;
    if (rows.values.empty() || std::memcmp(&rows.values.back(), &row, sizeof row) != 0) {
      rows.starts.push_back(static_cast<double>(at));
      rows.values.push_back(row);
    }
  }
  return rows;
}

template <typename... Columns>
std::vector<uint8_t> concatenate(const Columns&... columns) {
  std::vector<uint8_t> bytes;
  bytes.reserve((... + (columns.size() * sizeof(typename Columns::value_type))));
  auto append = [&](const auto& column) {
    bytes.insert(bytes.end(), reinterpret_cast<const uint8_t*>(column.data()),
                 reinterpret_cast<const uint8_t*>(column.data() + column.size()));
  };
  (append(columns), ...);
  return bytes;
}

}  // namespace

int32_t TableBuilder::addString(llvm::StringRef text) {
  if (text.size() > kMaxStringBytes - strings_.size()) {
    throw DecodeError("its names take more than 1 GiB");
  }
  strings_.append(text.begin(), text.end());
  stringStarts_.push_back(static_cast<uint32_t>(strings_.size()));
  return static_cast<int32_t>(stringStarts_.size() - 2);
}

int32_t TableBuilder::addScope(const Scope& scope, const std::vector<Range>& ranges) {
  const auto index = static_cast<int32_t>(scopes_.size());
  scopes_.push_back(scope);
  for (const Range& range : ranges) {
    scopeRanges_.push_back({range.start, range.end, index});
    if (scope.parent == kNone) functionRanges_.push_back(scopeRanges_.back());
  }
  return index;
}

std::vector<uint8_t> TableBuilder::finish(Detail detail) {
  const Rows rows = mergeRows(flatten(std::move(scopeRanges_)), lines_);
  std::vector<double> partStarts;
  std::vector<double> partEnds;
  std::vector<int32_t> partScopes;
  for (const Interval& part : flatten(std::move(functionRanges_))) {
    partStarts.push_back(static_cast<double>(part.start));
    partEnds.push_back(static_cast<double>(part.end));
    partScopes.push_back(static_cast<int32_t>(part.value));
  }
  const std::array<uint32_t, 6> header{detail.bits,
                                       static_cast<uint32_t>(rows.starts.size()),
                                       static_cast<uint32_t>(partStarts.size()),
                                       static_cast<uint32_t>(scopes_.size()),
                                       static_cast<uint32_t>(stringStarts_.size() - 1),
                                       static_cast<uint32_t>(strings_.size())};
  definitions_.resize(detail.definitions() ? scopes_.size() : 0);
  return concatenate(header, rows.starts, partStarts, partEnds, definitions_, rows.values,
                     partScopes, scopes_, stringStarts_, strings_);
}

}  // namespace symlight
