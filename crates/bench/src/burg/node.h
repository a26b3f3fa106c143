/* The trees as burg and iburg see them. iburg's states come from an arena, as they do in lcc. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef IBURG
extern char *arena_next;
#define STATE_TYPE long
#define ALLOC(bytes) memset((arena_next += (bytes)) - (bytes), 0, (bytes))
#else
#define STATE_TYPE int
#endif

typedef struct node {
    int op;
    STATE_TYPE state;
    struct node *kids[2];
} *NODEPTR_TYPE;

#define OP_LABEL(p) ((p)->op)
#define STATE_LABEL(p) ((p)->state)
#define LEFT_CHILD(p) ((p)->kids[0])
#define RIGHT_CHILD(p) ((p)->kids[1])
#define PANIC printf
