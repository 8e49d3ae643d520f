/* The operations of workloads/all.h on plain C memory, with no tags, checks or barriers. The
 * engine supplies peer_thread, with a member kept[KEPT_SLOTS], and then the three allocators. */
#ifndef STRESS_BENCH_PEERS_PLAIN_H
#define STRESS_BENCH_PEERS_PLAIN_H

#include "stress/bench/process.h"
#include "stress/bench/workloads/shapes.h"

#include <string.h>

typedef union peer_value {
    union peer_value *words;
    int64_t number;
} peer_value;

typedef struct peer_thread peer_thread;

/* The caller writes every word. */
static inline peer_value *allocate_words(peer_thread *t, size_t count);
static inline peer_value *allocate_nils(peer_thread *t, size_t count);
static inline peer_value *allocate_bytes(size_t bytes);

static inline peer_value *allocated(peer_value *object) {
    if (__builtin_expect(object == NULL, 0))
        fail("a peer ran out of memory");
    return object;
}

#define peer_nil() ((peer_value){.words = NULL})
#define peer_is_nil(v) ((v).words == NULL)
#define peer_number(n) ((peer_value){.number = (n)})
#define peer_number_of(v) ((v).number)
#define peer_ref(t, v, i) ((void)(t), (v).words[i])
#define peer_set(t, v, i, x) ((void)(t), (v).words[i] = (x))
#define peer_car(t, v) peer_ref(t, v, 0)
#define peer_cdr(t, v) peer_ref(t, v, 1)
#define peer_set_cdr(t, v, x) peer_set(t, v, 1, x)
#define peer_child peer_ref
#define peer_set_child peer_set
#define peer_label(t, v) (peer_ref(t, v, NODE_LABEL).number)
#define peer_vector(t, count) ((peer_value){.words = allocate_nils(t, count)})
#define peer_data(t, v) ((void)(t), (void *)(v).words)
#define peer_checked(v) (v)
#define peer_keep(t, slot, v) ((t)->kept[slot] = (v))
#define peer_kept(t, slot) ((t)->kept[slot])
#define peer_yield(t) ((void)(t))

static inline peer_value peer_cons(peer_thread *t, peer_value car, peer_value cdr) {
    peer_value *const pair = allocate_words(t, 2);
    pair[0] = car;
    pair[1] = cdr;
    return (peer_value){.words = pair};
}

static inline peer_value peer_node(peer_thread *t, peer_value left, peer_value right,
                                   int64_t label) {
    peer_value *const node = allocate_words(t, NODE_FIELDS);
    node[NODE_LEFT] = left;
    node[NODE_RIGHT] = right;
    node[NODE_LABEL].number = label;
    node[NODE_SPARE].number = 0;
    return (peer_value){.words = node};
}

/* With no data, the caller writes every byte. */
static inline peer_value peer_bytes(peer_thread *t, const void *data, size_t bytes) {
    (void)t;
    peer_value *const object = allocate_bytes(bytes);
    /* Hiding the size gets glibc's memcpy, where gcc would inline a slower `rep movs`. */
    __asm__("" : "+r"(bytes));
    if (data)
        memcpy(object, data, bytes);
    return (peer_value){.words = object};
}

#endif
