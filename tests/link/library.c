#ifdef LIBRARY
int counter[2];
#else
#include <assert.h>
#include <unistd.h>
extern int counter[2];
int helper(void);
void addresses(void **);

int version(void) { return 2; }

int main(void) {
    void *seen[3];
    addresses(seen);
    assert(seen[0] == version && seen[1] == helper && seen[2] == &counter[1]);
    assert(helper() == 2 && counter[1] == getpid());
}
#endif
