/* Says which fault comes first in each of pair0, pair1 and so on, which crates/cli/tests/link.rs
   writes. Each has two steps, and a step faults when its argument is null. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
#include <ucontext.h>

typedef long Pair(long *first, long *second, long *spare);

long read_first(long *at) { return *at + 1; }
long read_second(long *at) { return *at + 2; }

static sigjmp_buf back;
static volatile long stopped;

static void caught(int signal, siginfo_t *info, void *context) {
#ifdef __x86_64__
    stopped = ((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP];
#else
    stopped = ((ucontext_t *)context)->uc_mcontext.pc;
#endif
    siglongjmp(back, 1);
}

/* The address of the instruction that faults, or 0. */
static long fault(Pair *pair, long *first, long *second) {
    static long spare;
    stopped = 0;
    if (!sigsetjmp(back, 1)) pair(first, second, &spare);
    return stopped;
}

int main(void) {
    struct sigaction action = {.sa_sigaction = caught, .sa_flags = SA_SIGINFO};
    sigaction(SIGSEGV, &action, 0), sigaction(SIGILL, &action, 0), sigaction(SIGFPE, &action, 0);
    for (int number = 0;; number++) {
        char name[20];
        sprintf(name, "pair%d", number);
        Pair *pair = dlsym(RTLD_DEFAULT, name);
        if (!pair) return 0;
        static long good;
        long first = fault(pair, 0, &good);
        if (fault(pair, &good, &good)) puts("a fault with good arguments");
        else if (!first || !fault(pair, &good, 0)) puts("a fault is lost");
        else puts(fault(pair, 0, 0) == first ? "first" : "second");
    }
}
