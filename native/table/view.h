#pragma once

#include <cstdint>

#include "io/cursor.h"
#include "table/builder.h"

namespace symlight {

/// Reads a table that TableBuilder, or its twin in TypeScript, made.
class TableView {
 public:
  /// `table` is aligned to 8 bytes, and has been validated.
  explicit TableView(Bytes table) {
    Cursor data(table, 0, llvm::endianness::native);
    data.skip(4);
    const uint64_t rowCount = data.u32();
    const uint64_t partCount = data.u32();
    const uint64_t scopeCount = data.u32();
    const uint64_t stringCount = data.u32();
    data.skip(4);
    rowStarts = take<double>(data, rowCount);
    data.skip(partCount * 2 * sizeof(double));
    rows = take<Row>(data, rowCount);
    data.skip(partCount * sizeof(int32_t));
    scopes = take<Scope>(data, scopeCount);
    stringStarts_ = take<uint32_t>(data, stringCount + 1);
    text_ = llvm::toStringRef(data.rest());
  }

  size_t stringCount() const { return stringStarts_.size() - 1; }
  llvm::StringRef string(size_t index) const {
    return text_.slice(stringStarts_[index], stringStarts_[index + 1]);
  }

  llvm::ArrayRef<double> rowStarts;
  llvm::ArrayRef<Row> rows;
  llvm::ArrayRef<Scope> scopes;

 private:
  template <typename T>
  static llvm::ArrayRef<T> take(Cursor& data, uint64_t count) {
    return {reinterpret_cast<const T*>(data.take(count * sizeof(T)).rest().data()), count};
  }

  llvm::ArrayRef<uint32_t> stringStarts_;
  llvm::StringRef text_;
};

}  // namespace symlight
