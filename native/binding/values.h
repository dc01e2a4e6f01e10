#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>

#include <napi.h>

#include "io/cursor.h"

namespace symlight {

inline uint64_t toUnsigned(Napi::Value value) {
  return static_cast<uint64_t>(value.As<Napi::Number>().Int64Value());
}

inline size_t toThreadCount(Napi::Value value) {
  return std::clamp<uint64_t>(toUnsigned(value), 1, 256);
}

inline Bytes toBytes(Napi::Value value) {
  const auto array = value.As<Napi::Uint8Array>();
  return {array.Data(), array.ByteLength()};
}

/// Copies, because Electron refuses array buffers whose memory lies outside V8's cage. A Buffer
/// is made since, unlike an ArrayBuffer, it is not zeroed first.
inline Napi::Value fromBytes(Napi::Env env, Bytes bytes) {
  return Napi::Buffer<uint8_t>::Copy(env, bytes.data(), bytes.size());
}

}  // namespace symlight
