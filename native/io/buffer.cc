#include "io/buffer.h"

#include <string>

#include "io/error.h"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace symlight {

Buffer::Buffer(uint64_t size) {
  using llvm::sys::Memory;
  std::error_code failure;
  block_ = llvm::sys::OwningMemoryBlock(
      Memory::allocateMappedMemory(size, nullptr, Memory::MF_READ | Memory::MF_WRITE, failure));
  if (failure) throw DecodeError("no memory for " + std::to_string(size) + " bytes");
}

void Buffer::willFill() const {
#ifdef __linux__
  madvise(block_.base(), block_.allocatedSize(), MADV_HUGEPAGE);
#endif
}

void Buffer::prepare([[maybe_unused]] uint64_t offset, [[maybe_unused]] uint64_t length) const {
#ifdef MADV_POPULATE_WRITE
  madvise(data() + offset, length, MADV_POPULATE_WRITE);  // Before Linux 5.14 it does nothing.
#endif
}

}  // namespace symlight
