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

    /* A frame pointer leads to the caller's, and to the return address beside it. */
    void **record = __builtin_frame_address(0);
    for (int i = 1; i < 4; i++, record = record[0]) assert(record[1] == frames[i]);
    return 100;
}

int main(void) { assert(outer(1) == 103); }
