/* Runs each of the random functions that CASES lists, and prints its result and its memory. */
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>

static sigjmp_buf trap;
static long memory[8];

static void on_trap(int number) { siglongjmp(trap, number); }

static void run(long (*function)(long *, long, long), long a, long b) {
    for (int i = 0; i < 8; i++) memory[i] = i + 1;
    if (sigsetjmp(trap, 1)) puts("trap");
    else printf("%ld\n", function(memory, a, b));
    for (int i = 0; i < 8; i++) printf("%ld\n", memory[i]);
}

int main(void) {
    signal(SIGFPE, on_trap);
#define CASE(name, a, b) { long name(long *, long, long); run(name, a, b); }
#include "cases.h"
}
