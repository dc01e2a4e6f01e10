#pragma once

#include <utility>

#include <llvm/Support/Error.h>

#include "io/error.h"

namespace symlight {

/// Turns LLVM's errors into ours.
inline void check(llvm::Error error) {
  if (error) throw DecodeError(llvm::toString(std::move(error)));
}

template <typename T>
T check(llvm::Expected<T> value) {
  check(value.takeError());
  return std::forward<T>(*value);
}

}  // namespace symlight
