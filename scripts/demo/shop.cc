#include <execinfo.h>
#include <cstdio>

namespace shop {
[[gnu::noinline]] int print_stack() {
  void* frames[3];
  int count = backtrace(frames, 3);
  for (int i = 0; i < count; i++) std::printf("%p\n", frames[i]);
  return count;
}
inline int charge(int cents) { return print_stack() + cents; }
[[gnu::noinline]] int checkout(int items) { return charge(items * 99) - items; }
}

int main(int argc, char**) { return shop::checkout(argc) == 0; }
