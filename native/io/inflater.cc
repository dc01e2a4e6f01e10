#include "io/inflater.h"

#include <algorithm>
#include <vector>

#include <libdeflate.h>
#include <zlib.h>
#include <zstd.h>

#include "io/buffer.h"

namespace symlight {
namespace {

constexpr uint64_t kStepBytes = uint64_t{256} << 10;

/// What streaming decoders share: input arrives a step at a time, and output only grows.
class StreamInflater : public Inflater {
 public:
  StreamInflater(const Input& input, Extent compressed, llvm::MutableArrayRef<uint8_t> out)
      : input_(input), unread_(compressed), out_(out) {}

  uint64_t fillTo(uint64_t end) override {
    while (filled_ < end) {
      if (pending_.empty()) readStep();
      const size_t before = pending_.size();
      const uint64_t made =
          step(pending_, out_.slice(filled_, std::min(kStepBytes, out_.size() - filled_)));
      if (made == 0 && pending_.size() == before) throw DecodeError("it is shorter than it claims");
      filled_ += made;
    }
    return filled_;
  }

 protected:
  /// Drops what it consumes from the front of `in`, and returns how much it wrote.
  virtual uint64_t step(Bytes& in, llvm::MutableArrayRef<uint8_t> out) = 0;

  const Input& input_;
  Extent unread_;
  llvm::MutableArrayRef<uint8_t> out_;
  uint64_t filled_ = 0;

 private:
  void readStep() {
    chunk_.resize(std::min(kStepBytes, unread_.size));
    input_.read(unread_.offset, chunk_);
    unread_ = {unread_.offset + chunk_.size(), unread_.size - chunk_.size()};
    pending_ = chunk_;
  }

  std::vector<uint8_t> chunk_;
  Bytes pending_;
};

class ZlibInflater final : public StreamInflater {
 public:
  ZlibInflater(const Input& input, Extent compressed, llvm::MutableArrayRef<uint8_t> out)
      : StreamInflater(input, compressed, out) {
    if (inflateInit(&stream_) != Z_OK) throw std::bad_alloc();
  }

  ~ZlibInflater() override { inflateEnd(&stream_); }

  uint64_t fillTo(uint64_t end) override {
    // libdeflate cannot stop part-way, but does the whole in the time that zlib needs for a third.
    if (filled_ == 0 && end > out_.size() / 3) inflateWhole();
    return StreamInflater::fillTo(end);
  }

 private:
  void inflateWhole() {
    const Buffer compressed(unread_.size);
    compressed.willFill();
    input_.read(unread_.offset, {compressed.data(), unread_.size});
    const std::unique_ptr<libdeflate_decompressor, decltype(&libdeflate_free_decompressor)> decoder(
        libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
    if (!decoder) throw std::bad_alloc();
    if (libdeflate_zlib_decompress(decoder.get(), compressed.data(), unread_.size, out_.data(),
                                   out_.size(), nullptr) != LIBDEFLATE_SUCCESS) {
      throw DecodeError("its zlib data is damaged");
    }
    filled_ = out_.size();
  }

  uint64_t step(Bytes& in, llvm::MutableArrayRef<uint8_t> out) override {
    stream_.next_in = const_cast<uint8_t*>(in.data());
    stream_.avail_in = static_cast<uInt>(in.size());
    stream_.next_out = out.data();
    stream_.avail_out = static_cast<uInt>(out.size());
    const int status = inflate(&stream_, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) throw DecodeError("its zlib data is damaged");
    in = in.take_back(stream_.avail_in);
    return out.size() - stream_.avail_out;
  }

  z_stream stream_{};
};

class ZstdInflater final : public StreamInflater {
 public:
  using StreamInflater::StreamInflater;

 private:
  uint64_t step(Bytes& in, llvm::MutableArrayRef<uint8_t> out) override {
    if (!context_) throw std::bad_alloc();
    ZSTD_inBuffer source{in.data(), in.size(), 0};
    ZSTD_outBuffer target{out.data(), out.size(), 0};
    if (ZSTD_isError(ZSTD_decompressStream(context_.get(), &target, &source)) != 0) {
      throw DecodeError("its zstd data is damaged");
    }
    in = in.drop_front(source.pos);
    return target.pos;
  }

  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

}  // namespace

std::unique_ptr<Inflater> Inflater::create(Compression compression, const Input& input,
                                           Extent compressed, llvm::MutableArrayRef<uint8_t> out) {
  if (compression == Compression::Zlib) {
    return std::make_unique<ZlibInflater>(input, compressed, out);
  }
  return std::make_unique<ZstdInflater>(input, compressed, out);
}

}  // namespace symlight
