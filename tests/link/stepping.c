/* Stops at every instruction from `first` to `last`, as a profiler's signal may. At each, the unwinder
   must find the caller as it was at the call, though all below the stack pointer is overwritten. */
#define _GNU_SOURCE
#include <assert.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unwind.h>
void first(long *), last(void);

enum { PAGE = 4096, SPAN = 6 * PAGE, JUNK = 0xa5 };

/* The DWARF numbers of the registers that a callee preserves. */
#ifdef __x86_64__
static const int KEPT[] = {3, 6, 12, 13, 14, 15};
#define PC(machine) (machine).gregs[REG_RIP]
#define SP(machine) (machine).gregs[REG_RSP]
#else
static const int KEPT[] = {19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 72, 73, 74, 75, 76, 77, 78, 79};
#define PC(machine) (machine).pc
#define SP(machine) (machine).sp
#endif
enum { COUNT = sizeof KEPT / sizeof *KEPT };

struct caller { uintptr_t pc, sp, kept[COUNT]; };
static int stops;

#ifdef __x86_64__
/* The trap flag stops after each instruction. */
static void begin(void) { __builtin_ia32_writeeflags_u64(__builtin_ia32_readeflags_u64() | 0x100); }
static void resume(uintptr_t pc) {}
#else
/* Every instruction is replaced by an undefined one, but for the one that runs next. */
static uint32_t *const code = (uint32_t *)first, original[4096];
static void put(uint32_t *at, uint32_t word) { *at = word, __builtin___clear_cache(at, at + 1); }
static void begin(void) {
    uintptr_t start = (uintptr_t)first / PAGE * PAGE;
    assert(!mprotect((void *)start, (uintptr_t)last - start, PROT_READ | PROT_WRITE | PROT_EXEC));
    for (uint32_t *at = code; at < (uint32_t *)last; at++) original[at - code] = *at, put(at, 0);
}
static void resume(uintptr_t pc) {
    static uint32_t *previous;
    if (previous) put(previous, 0);
    previous = (uint32_t *)pc;
    put(previous, original[previous - code]);
}
#endif

__attribute__((noinline, noclone)) static void enter(void) {
    static long words[16] = {1, 2, 3};
    begin();
    first(words);
    assert(words[2] == 3);
}

static _Unwind_Reason_Code visit(struct _Unwind_Context *frame, void *out) {
    struct caller *found = out;
    if (_Unwind_GetRegionStart(frame) != (uintptr_t)enter) return _URC_NO_REASON;
    found->pc = _Unwind_GetIP(frame), found->sp = _Unwind_GetCFA(frame);
    for (int i = 0; i < COUNT; i++) found->kept[i] = _Unwind_GetGR(frame, KEPT[i]);
    return _URC_END_OF_STACK;
}

static void check(int holds, uintptr_t pc, const char *what) {
    if (!holds) fprintf(stderr, "at first+%#lx: %s\n", pc - (uintptr_t)first, what), _Exit(1);
}

static void stop(int signal, siginfo_t *info, void *context) {
    static struct caller expected;
    static unsigned char *before;
    uintptr_t pc = PC(((ucontext_t *)context)->uc_mcontext);
    unsigned char *sp = (void *)SP(((ucontext_t *)context)->uc_mcontext), *at;
    if (pc < (uintptr_t)first || pc >= (uintptr_t)last) return;

    if (before) {
        for (at = before - SPAN; *at == JUNK && at < before;) at++;
        check(at >= sp || at >= before, pc, "it wrote below the stack pointer");
        for (at = sp; *at == JUNK;) at++;
        check(at - sp <= PAGE + 16, pc, "it stepped over a page");
    }
    memset((before = sp) - SPAN, JUNK, SPAN);

    struct caller found = {0};
    _Unwind_Backtrace(visit, &found);
    if (!stops++) expected = found;
    check(found.pc != 0, pc, "the caller is not found");
    check(!memcmp(&found, &expected, sizeof found), pc, "the caller's registers differ");
    resume(pc);
}

int main(void) {
    static char spare[1 << 17];
    sigaltstack(&(stack_t){.ss_sp = spare, .ss_size = sizeof spare}, 0);
    struct sigaction action = {.sa_sigaction = stop, .sa_flags = SA_ONSTACK | SA_SIGINFO};
    sigaction(SIGILL, &action, 0), sigaction(SIGTRAP, &action, 0);
    enter();
    assert(stops > 300);
    _Exit(0);
}
