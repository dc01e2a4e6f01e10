#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

#include <llvm/ADT/StringExtras.h>

namespace symlight {

/// The input is damaged or past a limit. It fails the unit at hand, never the process.
class DecodeError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A read ran off the end of the bytes that a cursor was given.
class Overrun : public DecodeError {
 public:
  Overrun() : DecodeError("the data ends too early") {}
};

inline std::string hex(uint64_t value) { return "0x" + llvm::utohexstr(value, true); }

}  // namespace symlight
