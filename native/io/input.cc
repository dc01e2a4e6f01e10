#include "io/input.h"

#include <algorithm>

#include <llvm/Support/Error.h>
#include <llvm/Support/FileSystem.h>

#ifdef _WIN32
#include <uv.h>
#else
#include <fcntl.h>
#endif

namespace symlight {
namespace {

namespace fs = llvm::sys::fs;

fs::file_t duplicate(int descriptor) {
#ifdef _WIN32
  // Node's descriptors belong to its own C runtime, so only libuv can give their handles.
  HANDLE copy = INVALID_HANDLE_VALUE;
  DuplicateHandle(GetCurrentProcess(), uv_get_osfhandle(descriptor), GetCurrentProcess(), &copy, 0,
                  FALSE, DUPLICATE_SAME_ACCESS);
  return copy;
#else
  return fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
#endif
}

class FileInput final : public Input {
 public:
  explicit FileInput(int descriptor) : file_(duplicate(descriptor)) {
    if (file_ == fs::kInvalidFile) throw DecodeError("no file descriptor is left");
  }

  ~FileInput() override { std::ignore = fs::closeFile(file_); }

  void read(uint64_t offset, llvm::MutableArrayRef<uint8_t> out) const override {
    while (!out.empty()) {
      auto count =
          fs::readNativeFileSlice(file_, {reinterpret_cast<char*>(out.data()), out.size()}, offset);
      if (!count) throw DecodeError("reading failed: " + llvm::toString(count.takeError()));
      if (*count == 0) throw DecodeError("the file is truncated");
      out = out.drop_front(*count);
      offset += *count;
    }
  }

 private:
  fs::file_t file_;
};

}  // namespace

std::shared_ptr<Input> Input::fromDescriptor(int descriptor) {
  return std::make_shared<FileInput>(descriptor);
}

std::shared_ptr<Input> Input::fromBytes(Bytes bytes) {
  auto input = std::make_shared<MemoryInput>(bytes.size());
  input->write(0, bytes);
  return input;
}

uint8_t* MemoryInput::at(uint64_t offset, uint64_t length) const {
  if (offset > size_ || length > size_ - offset) throw DecodeError("the file is truncated");
  return buffer_.data() + offset;
}

void MemoryInput::read(uint64_t offset, llvm::MutableArrayRef<uint8_t> out) const {
  std::copy_n(at(offset, out.size()), out.size(), out.data());
}

void MemoryInput::write(uint64_t offset, Bytes bytes) {
  std::copy(bytes.begin(), bytes.end(), at(offset, bytes.size()));
}

}  // namespace symlight
