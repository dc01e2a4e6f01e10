#include "pdb/faults.h"

#include <llvm/ADT/bit.h>
#include <llvm/DebugInfo/MSF/MappedBlockStream.h>
#include <llvm/DebugInfo/PDB/Native/RawConstants.h>
#include <llvm/DebugInfo/PDB/Native/RawTypes.h>
#include <llvm/Support/BinaryStreamReader.h>

#include "io/check.h"

namespace symlight {
namespace {

namespace pdb = llvm::pdb;

constexpr uint64_t kMaxBuckets = uint64_t{1} << 22;

/// A deleted stream has the size -1 and no blocks, which LLVM takes for 4 GiB once it is referred
/// to.
void emptyDeletedStreams(pdb::PDBFile& file, llvm::BumpPtrAllocator& allocator) {
  auto& layout = const_cast<llvm::msf::MSFLayout&>(file.getMsfLayout());
  const auto sizes = layout.StreamSizes.copy(allocator);
  for (auto& size : sizes) size = size == UINT32_MAX ? 0 : uint32_t{size};
  layout.StreamSizes = sizes;
}

/// LLVM's own check lets the block -1 through, and its arrays abort on a read that fails.
void checkBlocks(const pdb::PDBFile& file) {
  for (const auto& blocks : file.getStreamMap()) {
    if (llvm::is_contained(blocks, UINT32_MAX)) throw DecodeError("a stream lies outside the file");
  }
}

/// LLVM makes room for as many buckets as a table claims, writes to those that its bits name, and
/// takes its keys for offsets, all unchecked.
void checkHashTable(llvm::BinaryStreamReader& reader, uint64_t keyLimit) {
  const auto word = [&] {
    uint32_t value = 0;
    check(reader.readInteger(value));
    return uint64_t{value};
  };
  const uint64_t size = word();
  const uint64_t capacity = word();
  bool isSound = capacity <= kMaxBuckets;
  for (int vector = 0; vector < 2; ++vector) {  // Those that are present, and those deleted.
    const uint64_t count = word();
    for (uint64_t at = 0; at < count; ++at) {
      const uint64_t bits = word();
      isSound &= bits == 0 || at * 32 + llvm::bit_width(bits) <= capacity;
    }
  }
  for (uint64_t at = 0; at < size; ++at) {
    isSound &= word() < keyLimit;
    word();
  }
  if (!isSound) throw DecodeError("one of its hash tables is damaged");
}

void checkStreamNames(pdb::PDBFile& file) {
  const auto stream = check(file.safelyCreateIndexedStream(pdb::StreamPDB));
  llvm::BinaryStreamReader reader(*stream);
  uint32_t length = 0;
  llvm::StringRef names;
  check(reader.skip(sizeof(pdb::InfoStreamHeader)));
  check(reader.readInteger(length));
  check(reader.readFixedString(names, length));
  checkHashTable(reader, names.rfind('\0') + 1);
}

/// LLVM makes room for as many types as a stream claims.
void checkTypes(pdb::PDBFile& file, uint32_t index) {
  if (index >= file.getNumStreams()) return;
  const auto stream = file.createIndexedStream(index);
  if (stream->getLength() < sizeof(pdb::TpiStreamHeader)) return;
  const pdb::TpiStreamHeader* header = nullptr;
  check(llvm::BinaryStreamReader(*stream).readObject(header));
  if (header->TypeIndexEnd - header->TypeIndexBegin > stream->getLength() / 4) {
    throw DecodeError("it claims more types than it holds");
  }
  if (header->HashStreamIndex == pdb::kInvalidStreamIndex || header->HashAdjBuffer.Length == 0)
    return;
  const auto hashes = check(file.safelyCreateIndexedStream(header->HashStreamIndex));
  llvm::BinaryStreamReader reader(*hashes);
  check(reader.skip(static_cast<uint32_t>(header->HashAdjBuffer.Off)));
  checkHashTable(reader, UINT64_MAX);
}

}  // namespace

void guardAgainstFaults(pdb::PDBFile& file, llvm::BumpPtrAllocator& allocator) {
  checkBlocks(file);
  emptyDeletedStreams(file, allocator);
  checkStreamNames(file);
  checkTypes(file, pdb::StreamTPI);
  checkTypes(file, pdb::StreamIPI);
}

}  // namespace symlight
