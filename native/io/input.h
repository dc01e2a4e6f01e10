#pragma once

#include <cstdint>
#include <memory>

#include "io/buffer.h"
#include "io/cursor.h"

namespace symlight {

/// Bytes that any thread may read. Files are read and never mapped: a mapped file that shrinks
/// raises SIGBUS in the host.
class Input {
 public:
  Input() = default;
  Input(const Input&) = delete;
  Input& operator=(const Input&) = delete;
  virtual ~Input() = default;

  /// Fills all of `out`, or throws DecodeError.
  virtual void read(uint64_t offset, llvm::MutableArrayRef<uint8_t> out) const = 0;

  /// Keeps a duplicate of the descriptor, so the caller may close its own at any time.
  static std::shared_ptr<Input> fromDescriptor(int descriptor);

  /// Keeps a copy of the bytes.
  static std::shared_ptr<Input> fromBytes(Bytes bytes);
};

class MemoryInput final : public Input {
 public:
  explicit MemoryInput(uint64_t size) : buffer_(size), size_(size) {}

  void read(uint64_t offset, llvm::MutableArrayRef<uint8_t> out) const override;
  void write(uint64_t offset, Bytes bytes);

 private:
  uint8_t* at(uint64_t offset, uint64_t length) const;

  Buffer buffer_;
  uint64_t size_;
};

}  // namespace symlight
