volatile int sink;
static inline __attribute__((always_inline)) void poke(void) {
  __asm__ volatile(".globl in_poke\nin_poke: nop"); // @poke
}
void outer(void) {
  sink = 1;
  poke(); // @outer
}
