/* The server under qemu-user. Standard input is a socket, on which it follows protocol.rs. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LOAD, CALL };
enum { RETURNED, SIGNALLED, EXITED };
static char *image;
static size_t image_size;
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

static void load(void) {
    if (image) munmap(image, image_size + 1);
    image = string(&image_size, MAP_PRIVATE);
    uint64_t count = word(), *found = (uint64_t *)map(8 * count, MAP_PRIVATE);
    for (uint64_t i = 0; i < count; i++) {
        uint64_t at = word(), offset = word(), length = word();
        char *name = calloc(length + 1, 1);
        if (!name) exit(1);
        receive(name, length);
        void *address = length ? dlsym(RTLD_DEFAULT, name) : image + offset;
        memcpy(image + at, &address, sizeof address);
        found[i] = address != 0;
        free(name);
    }
    mprotect(image, image_size, PROT_READ | PROT_EXEC);
    __builtin___clear_cache(image, image + image_size);
    reply(found, 8 * count);
    munmap(found, 8 * count + 1);
}

static void call(void) {
    char *callee = image + word();
    void (*trampoline)(char *, char *) = (void (*)(char *, char *))(image + word());
    size_t stride = word(), total;
    char *slots = string(&total, MAP_SHARED);
    int status;
    answer[0] = EXITED;
    pid_t parent = getpid(), child = fork();
    if (child == 0) {
        /* It ends with the server, which may have ended already. */
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        if (getppid() != parent) _exit(1);
        for (size_t at = 0; at < total; at += stride) trampoline(callee, slots + at);
        fflush(0);
        answer[0] = RETURNED;
        _exit(0);
    }
    if (child < 0 || waitpid(child, &status, 0) < 0) exit(1);
    if (WIFSIGNALED(status)) answer[0] = SIGNALLED, answer[1] = WTERMSIG(status);
    if (answer[0] == EXITED) answer[1] = WEXITSTATUS(status);
    reply((const void *)answer, 16);
    reply(slots, total);
    munmap(slots, total + 1);
}

int main(void) {
    stack_t spare = {.ss_sp = map(1 << 16, MAP_PRIVATE), .ss_size = 1 << 16};
    struct sigaction action = {.sa_handler = caught, .sa_flags = SA_ONSTACK};
    const int faults[] = {SIGILL, SIGTRAP, SIGFPE, SIGSEGV, SIGBUS, SIGABRT};
    sigaltstack(&spare, 0);
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) sigaction(faults[i], &action, 0);
    /* A function that prints does not fail just because nobody reads any more. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGCHLD, SIG_DFL);
    answer = (uint64_t *)map(16, MAP_SHARED);
    dlopen("libm.so.6", RTLD_NOW | RTLD_GLOBAL);
    reply(&(uint64_t){0}, 8);
    for (;;) word() == LOAD ? load() : call();
}
