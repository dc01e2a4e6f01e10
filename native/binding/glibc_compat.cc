// Debian 12's static LLVM and libstdc++ call arc4random, which only glibc 2.36 and later have.
// This hidden definition keeps the addon loadable on glibc 2.34.

#ifdef __linux__

#include <cstdint>

#include <sys/random.h>

extern "C" __attribute__((visibility("hidden"))) uint32_t arc4random() noexcept {
  uint32_t value = 0;
  return getrandom(&value, sizeof value, 0) == sizeof value ? value : 0;
}

#endif
