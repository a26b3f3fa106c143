/* Runs under qemu-user, and calls code that it is sent. Standard input is a socket.
 *
 * A request is 64-bit words and byte strings, each string after its length: the image; the number
 * of addresses to fill in, then for each its place, and either an offset in the image and an empty
 * name or a library symbol's name; the offsets of the callee and its trampoline; the bytes of each
 * call's slots; all the slots. The answer is an outcome, a detail, and the slots. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { RETURNED, SIGNALLED, EXITED, UNDEFINED };
static volatile uint64_t *answer;

static void receive(void *to, size_t size) {
    for (ssize_t got; size > 0; size -= got, to = (char *)to + got)
        if ((got = read(0, to, size)) <= 0) exit(0);
}

static void reply(const void *from, size_t size) {
    for (ssize_t sent; size > 0; size -= sent, from = (const char *)from + sent)
        if ((sent = write(0, from, size)) <= 0) exit(0);
}

static uint64_t word(void) {
    uint64_t value;
    receive(&value, sizeof value);
    return value;
}

static char *map(size_t size, int sharing) {
    char *memory = mmap(0, size + 1, PROT_READ | PROT_WRITE, sharing | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) exit(1);
    return memory;
}

static char *string(size_t *size, int sharing) {
    char *bytes = map(*size = word(), sharing);
    receive(bytes, *size);
    return bytes;
}

/* Catching the signal keeps the emulator from reporting it and writing a core file. */
static void caught(int signal) {
    answer[0] = SIGNALLED, answer[1] = signal;
    _exit(0);
}

int main(void) {
    stack_t spare = {.ss_sp = map(1 << 16, MAP_PRIVATE), .ss_size = 1 << 16};
    struct sigaction action = {.sa_handler = caught, .sa_flags = SA_ONSTACK};
    const int faults[] = {SIGILL, SIGTRAP, SIGFPE, SIGSEGV, SIGBUS, SIGABRT};
    sigaltstack(&spare, 0);
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) sigaction(faults[i], &action, 0);
    answer = (uint64_t *)map(16, MAP_SHARED);
    dlopen("libm.so.6", RTLD_NOW | RTLD_GLOBAL);
    reply("", 1);

    for (;;) {
        size_t size, length, total;
        char *image = string(&size, MAP_PRIVATE);
        answer[0] = EXITED;
        for (uint64_t count = word(), i = 0; i < count; i++) {
            uint64_t at = word(), offset = word();
            char *name = string(&length, MAP_PRIVATE);
            void *address = length ? dlsym(RTLD_DEFAULT, name) : image + offset;
            if (!address) answer[0] = UNDEFINED, answer[1] = i;
            memcpy(image + at, &address, sizeof address);
            munmap(name, length + 1);
        }
        char *callee = image + word();
        void (*trampoline)(char *, char *) = (void (*)(char *, char *))(image + word());
        uint64_t stride = word();
        char *slots = string(&total, MAP_SHARED);
        mprotect(image, size, PROT_READ | PROT_EXEC);
        __builtin___clear_cache(image, image + size);

        if (answer[0] != UNDEFINED) {
            int status;
            pid_t child = fork();
            if (child == 0) {
                for (size_t at = 0; at < total; at += stride) trampoline(callee, slots + at);
                fflush(0);
                answer[0] = RETURNED;
                _exit(0);
            }
            if (child < 0 || waitpid(child, &status, 0) < 0) exit(1);
            if (WIFSIGNALED(status)) answer[0] = SIGNALLED, answer[1] = WTERMSIG(status);
            if (answer[0] == EXITED) answer[1] = WEXITSTATUS(status);
        }
        reply((const void *)answer, 16);
        reply(slots, total);
        munmap(slots, total + 1);
        munmap(image, size + 1);
    }
}
