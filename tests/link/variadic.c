#include <assert.h>
#include <string.h>
struct seen { char counts[8]; void *callee; };
void counts(struct seen *, double), format(char *, const char *, ...), count(void);

/* `count` returns what it finds in `al`. */
__asm__(".text\n.globl count, junk\njunk: movl $0x77, %eax\ncount: ret");

int main(void) {
    struct seen seen = {.callee = count};
    counts(&seen, 1);
    assert(!memcmp(seen.counts, (char[]){0, 0, 1, 8, 0, 2}, 6));

    char text[32];
    format(text, "%g %ld %g");
    assert(!strcmp(text, "2.5 7 -2.5"));
}
