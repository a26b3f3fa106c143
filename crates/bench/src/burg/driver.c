/* Runs the labeller that burg or iburg wrote, for `bursar-bench burg`.
 *
 * It reads the trees from standard input and prints each one's least cost. Then it answers each
 * request, a kind of work and a number of passes, with the CPU seconds that those took.
 */
#include "selector.c"
#include "costs.h"
#include <time.h>

#ifdef IBURG
char *arena_next;
#endif
static char *arena;
static NODEPTR_TYPE *roots;
static long trees;

static long number(void) {
    long read;
    if (scanf("%ld", &read) != 1) exit(0);
    return read;
}

/* The reducer of burg's manual. Each tile's action adds WEIGHT, after those of its operands. */
#define REDUCER(name, WEIGHT)                                                   \
    static long name(NODEPTR_TYPE node, int goal) {                             \
        int rule = burm_rule(STATE_LABEL(node), goal);                          \
        short *goals = burm_nts[rule];                                          \
        NODEPTR_TYPE kids[MOST_KIDS];                                           \
        long sum = 0;                                                           \
        burm_kids(node, rule, kids);                                            \
        for (int kid = 0; goals[kid]; kid++) sum += name(kids[kid], goals[kid]); \
        return sum + (WEIGHT);                                                  \
    }
REDUCER(cost, costs[rule])
REDUCER(cover, rule)

static int is_covered(NODEPTR_TYPE root) {
    return burm_rule(STATE_LABEL(root), 1) != 0;
}

static long pass(long reduces) {
    long sum = 0;
    for (long tree = 0; tree < trees; tree++) {
#ifdef IBURG
        arena_next = arena;
#endif
        burm_label(roots[tree]);
        if (reduces && is_covered(roots[tree])) sum += cover(roots[tree], 1);
    }
    return sum;
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return time.tv_sec + time.tv_nsec * 1e-9;
}

int main(void) {
    long count = number();
    NODEPTR_TYPE nodes = calloc(count + 1, sizeof *nodes);
    for (long n = 1; n <= count; n++) {
        nodes[n].op = number();
        for (int slot = 0; slot < 2; slot++) {
            long kid = number();
            nodes[n].kids[slot] = kid ? &nodes[kid] : NULL;
        }
    }
#ifdef IBURG
    arena = malloc(count * sizeof(struct burm_state));
#endif
    trees = number();
    roots = calloc(trees, sizeof *roots);
    for (long tree = 0; tree < trees; tree++) roots[tree] = &nodes[number()];

    for (long tree = 0; tree < trees; tree++) {
#ifdef IBURG
        arena_next = arena;
#endif
        burm_label(roots[tree]);
        printf("%ld\n", is_covered(roots[tree]) ? cost(roots[tree], 1) : -1);
    }
    for (;;) {
        fflush(stdout);
        long reduces = number(), passes = number();
        volatile long sum = pass(reduces);
        double start = now();
        while (passes--) sum = pass(reduces);
        printf("%.9f\n", now() - start);
        (void)sum;
    }
}
