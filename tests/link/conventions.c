#include <assert.h>
typedef __int128 wide;
struct triple { long a, b, c; };
struct pair { long a, b; };
#define PARAMETERS signed char a, float b, unsigned short c, wide d, double e, int f, wide g, long h, long i, \
    double j, double k, double l, double m, double n, double o, float p, unsigned char q, wide r

wide relay(PARAMETERS);
struct triple make_triple(long);
long last_of_triple(long);
struct pair make_pair(long, long);

wide weigh(PARAMETERS) {
    assert(a == 17 && b == 16 && c == 0xfff3 && d == (wide)18 << 90 && e == 15 && f == -6 && g == (wide)4 << 70);
    assert(h == 9 && i == 8 && j == 14 && k == 13 && l == 12 && m == 11 && n == 10 && o == 5 && p == 2 && q == 255);
    return r + 1;
}

struct triple c_triple(long x) { return (struct triple){x, x + 1, x + 2}; }

int main(void) {
    wide found = relay(-1, 2, 0xfff3, (wide)4 << 70, 5, -6, (wide)7 << 80, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, (wide)18 << 90);
    assert(found == ((wide)7 << 80) + 1);
    assert(make_triple(5).c == 15 && last_of_triple(5) == 7);
    assert(make_pair(1, 2).a == 2 && make_pair(1, 2).b == 1);
}
