#include <assert.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>
#include <ucontext.h>
void inspect(char **), deep(void), limited(char **);

static sigjmp_buf back;
static void caught(int signal) { siglongjmp(back, signal); }

int main(void) {
    char *seen[6], *here = __builtin_frame_address(0);
    inspect(seen);
    assert(seen[0] == here && seen[1] == seen[2] && seen[2] > (char *)main && seen[2] < (char *)main + 2000);
    assert(seen[3] <= seen[4] && seen[4] + 8 <= seen[5] && (long)seen[4] % 4096 == 0);

    static char spare[1 << 16];
    sigaltstack(&(stack_t){.ss_sp = spare, .ss_size = sizeof spare}, 0);
    struct sigaction action = {.sa_handler = caught, .sa_flags = SA_ONSTACK};
    sigaction(SIGILL, &action, 0), sigaction(SIGTRAP, &action, 0), sigaction(SIGSEGV, &action, 0);

    limited((char *[]){0, seen[5] - 5000});
    if (!sigsetjmp(back, 1)) limited((char *[]){0, seen[5] - 3000}), assert(!"the limit was passed");

    /* A stack with a guard page in the middle, which the frame of `deep` spans. */
    char *stack = mmap(0, 0x80000, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    mprotect(stack + 0x60000, 4096, PROT_NONE);
    static ucontext_t inner, outer;
    getcontext(&inner);
    inner.uc_stack = (stack_t){.ss_sp = stack, .ss_size = 0x80000}, inner.uc_link = &outer;
    makecontext(&inner, deep, 0);
    if (sigsetjmp(back, 1) != SIGSEGV) swapcontext(&outer, &inner), assert(!"the guard page was missed");
}
