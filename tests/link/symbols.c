#include <assert.h>
#include <pthread.h>
long numbers[4] = {1, 20, 300, 0};
__thread long counter[2] = {0, 4000};
long add_up(long);

static void *elsewhere(void *unused) { return (void *)add_up(0); }

int main(void) {
    pthread_t thread;
    void *found;
    counter[1] = 50000;
    assert(add_up(600000) == 650321 && numbers[3] == 7);
    assert(!pthread_create(&thread, 0, elsewhere, 0) && !pthread_join(thread, &found) && (long)found == 4321);
}
