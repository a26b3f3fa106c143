#define _GNU_SOURCE
#include <assert.h>
#include <dlfcn.h>
#include <execinfo.h>
#include <string.h>
long outer(long);

long innermost(void) {
    const char *expected[] = {"innermost", "wide", "outer", "main"};
    void *frames[16];
    assert(backtrace(frames, 16) > 4);
    for (int i = 0; i < 4; i++) {
        Dl_info info;
        assert(dladdr(frames[i], &info) && info.dli_sname && !strcmp(info.dli_sname, expected[i]));
    }
    return 100;
}

int main(void) { assert(outer(1) == 103); }
