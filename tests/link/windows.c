#include <assert.h>
#define WINDOWS __attribute__((ms_abi, noinline))
struct small { long words[3]; };
struct large { long words[50]; };

WINDOWS double to_system_v(long, double, int, float, long);
double to_windows(double);
long swap_structs(struct small, long, struct large);

/* Overwrites registers that only Microsoft's convention preserves. */
double spoil(long a, double b, int c, float d, long e) {
    __asm__ volatile("xorps %%xmm6, %%xmm6; xorps %%xmm15, %%xmm15; xor %%esi, %%esi; xor %%edi, %%edi" ::: "xmm6", "xmm15", "rsi", "rdi");
    return a + 10 * b + 100 * c + 1000 * d + 10000 * e;
}

WINDOWS double windows(long a, double b, int c, float d, long e) {
    register double kept __asm__("xmm15") = b;
    register long also __asm__("rsi") = e;
    __asm__ volatile("" : "+x"(kept), "+r"(also));
    double sum = to_system_v(a, b, c, d, e);
    __asm__ volatile("" : "+x"(kept), "+r"(also));
    assert(kept == 2 && also == 5);
    return sum;
}

long take_structs(struct large large, struct small small, long x) { return large.words[49] + small.words[2] + x; }

int main(void) {
    assert(to_windows(2) == 54323);
    assert(swap_structs((struct small){{1, 2, 30}}, 4, (struct large){{[49] = 500}}) == 534);
}
