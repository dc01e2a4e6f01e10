#pragma once

#include <cstdint>
#include <cstring>

#include <llvm/ADT/ArrayRef.h>
#include <llvm/ADT/StringRef.h>
#include <llvm/Support/Compiler.h>
#include <llvm/Support/Endian.h>

#include "io/error.h"

namespace symlight {

using Bytes = llvm::ArrayRef<uint8_t>;

/// Reads a window of a section, and throws Overrun at its end. Offsets count from the section's
/// start. Unlike llvm::DataExtractor it inlines, which the walk over every entry depends on.
class Cursor {
 public:
  Cursor(Bytes window, uint64_t windowOffset, llvm::endianness order)
      : begin_(window.begin()),
        at_(window.begin()),
        end_(window.end()),
        windowOffset_(windowOffset),
        order_(order) {}

  uint64_t offset() const { return windowOffset_ + (at_ - begin_); }
  uint64_t remaining() const { return end_ - at_; }
  bool atEnd() const { return at_ == end_; }
  Bytes rest() const { return {at_, end_}; }

  void seek(uint64_t offset) {
    require(offset - windowOffset_ <= static_cast<uint64_t>(end_ - begin_));
    at_ = begin_ + (offset - windowOffset_);
  }

  void skip(uint64_t length) {
    require(length <= remaining());
    at_ += length;
  }

  /// Splits the next `length` bytes off as a cursor of their own.
  Cursor take(uint64_t length) {
    const uint64_t start = offset();
    skip(length);
    return {Bytes(at_ - length, at_), start, order_};
  }

  template <typename T>
  T fixed() {
    skip(sizeof(T));
    return llvm::support::endian::read<T>(at_ - sizeof(T), order_);
  }

  uint8_t u8() { return fixed<uint8_t>(); }
  uint16_t u16() { return fixed<uint16_t>(); }
  uint32_t u32() { return fixed<uint32_t>(); }
  uint64_t u64() { return fixed<uint64_t>(); }

  LLVM_ATTRIBUTE_ALWAYS_INLINE uint64_t sized(uint64_t size) {
    switch (size) {
      case 1:
        return u8();
      case 2:
        return u16();
      case 4:
        return u32();
      case 8:
        return u64();
      case 3: {
        const uint64_t first = u8();
        const uint64_t others = u16();
        return order_ == llvm::endianness::little ? first | others << 8 : first << 16 | others;
      }
      default:
        throw DecodeError("an integer has an unsupported width");
    }
  }

  LLVM_ATTRIBUTE_ALWAYS_INLINE uint64_t uleb() {
    uint8_t byte = u8();
    uint64_t value = byte & 0x7fU;
    for (uint64_t shift = 7; byte >= 0x80; shift += 7) {
      byte = u8();
      if (shift < 64) value |= static_cast<uint64_t>(byte & 0x7fU) << shift;
    }
    return value;
  }

  int64_t sleb() {
    const uint8_t* start = at_;
    const uint64_t value = uleb();
    const uint64_t bits = 7 * static_cast<uint64_t>(at_ - start);
    const bool extend = bits < 64 && (at_[-1] & 0x40U) != 0;
    return static_cast<int64_t>(extend ? value | ~uint64_t{0} << bits : value);
  }

  llvm::StringRef string() {
    require(!atEnd());
    const auto* nul = static_cast<const uint8_t*>(std::memchr(at_, 0, remaining()));
    require(nul != nullptr);
    const llvm::StringRef text(reinterpret_cast<const char*>(at_), nul - at_);
    at_ = nul + 1;
    return text;
  }

 private:
  [[noreturn]] LLVM_ATTRIBUTE_NOINLINE static void overrun() { throw Overrun(); }

  static void require(bool fits) {
    if (LLVM_UNLIKELY(!fits)) overrun();
  }

  const uint8_t* begin_;
  const uint8_t* at_;
  const uint8_t* end_;
  uint64_t windowOffset_;
  llvm::endianness order_;
};

}  // namespace symlight
