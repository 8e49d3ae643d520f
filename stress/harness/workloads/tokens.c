/* All threads pass tokens through lock-free stacks (Treiber 1986) and a lock-free queue (Michael
 * and Scott 1996). Whoever holds a token rewrites it and its line in a ledger outside the heap. A
 * lost write leaves the two different, a duplicated object gives a token two holders, and a lost
 * link leaves one missing at the end. Only the library's ordering protects the ledger, so
 * ThreadSanitizer checks that ordering too. */
#include "stress/harness/fault.h"
#include "stress/harness/oracle/parcel.h"
#include "stress/harness/workloads/workload.h"

#include <stdlib.h>

enum {
    STACKS = 4,
    QUEUE = STACKS,
    CHANNELS,
    PASSES_PER_STEP = 4
};

enum {
    TOKEN_NUMBER,
    TOKEN_PASSES,
    TOKEN_PARCEL,
    TOKEN_SLOTS
};

enum {
    LINK_TOKEN,
    LINK_NEXT,
    LINK_SLOTS
};

typedef struct {
    atomic_bool is_held;
    size_t last_holder;
    int64_t passes;
    label parcel;
} ledger_line;

static tandem_root *stacks[STACKS];
static tandem_root *queue_head; /* a link whose token has been taken */
static tandem_root *queue_tail;
static ledger_line *ledger;
static size_t token_count;

static bool push_token(const worker *w, tandem_root *stack, tandem_value token) {
    for (;;) {
        const tandem_value top = tandem_root_get(w->m, stack);
        const tandem_value pair = tandem_cons(w->m, token, top);
        if (tandem_is_none(pair))
            return false;
        if (tandem_root_cas(w->m, stack, top, pair))
            return true;
    }
}

static tandem_value pop_token(const worker *w, tandem_root *stack) {
    for (;;) {
        const tandem_value top = tandem_root_get(w->m, stack);
        if (tandem_is_nil(top) || tandem_root_cas(w->m, stack, top, tandem_cdr(w->m, top)))
            return tandem_car(w->m, top);
    }
}

static bool enqueue(const worker *w, tandem_value token) {
    const tandem_value link = tandem_vector(w->m, LINK_SLOTS, TANDEM_NIL);
    if (tandem_is_none(link) || !field_set(w, link, LINK_TOKEN, token))
        return false;
    for (;;) {
        const tandem_value tail = tandem_root_get(w->m, queue_tail);
        const bool is_linked = tandem_vector_cas(w->m, tail, LINK_NEXT, TANDEM_NIL, link);
        const tandem_value next = tandem_vector_ref(w->m, tail, LINK_NEXT);
        expect_type(w, next, TANDEM_TYPE_VECTOR, "the link after the queue's old tail");
        tandem_root_cas(w->m, queue_tail, tail, next);
        if (is_linked)
            return true;
    }
}

/* The head may pass the tail: the collector keeps the links that a lagging tail reaches. */
static tandem_value dequeue(const worker *w) {
    for (;;) {
        const tandem_value head = tandem_root_get(w->m, queue_head);
        const tandem_value next = tandem_vector_ref(w->m, head, LINK_NEXT);
        if (tandem_is_nil(next))
            return next;
        if (tandem_root_cas(w->m, queue_head, head, next))
            return tandem_vector_ref(w->m, next, LINK_TOKEN);
    }
}

static ledger_line *line_of(const worker *w, tandem_value token) {
    expect_length(w, token, TANDEM_TYPE_VECTOR, TOKEN_SLOTS, "a token");
    const tandem_value number = tandem_vector_ref(w->m, token, TOKEN_NUMBER);
    expect_type(w, number, TANDEM_TYPE_FIXNUM, "a token's number");
    if ((uint64_t)tandem_fixnum_value(number) >= token_count)
        worker_fault(w, "a token has a number that was never given out");
    return &ledger[tandem_fixnum_value(number)];
}

/* Nil if the channel is empty. */
static tandem_value take(const worker *w, size_t channel) {
    const tandem_value token = channel == QUEUE ? dequeue(w) : pop_token(w, stacks[channel]);
    if (tandem_is_nil(token))
        return token;
    ledger_line *const line = line_of(w, token);
    if (atomic_exchange_explicit(&line->is_held, true, memory_order_relaxed))
        worker_fault(w, "token %td has two holders", line - ledger);
    expect_number(w, tandem_vector_ref(w->m, token, TOKEN_PASSES), line->passes,
                  "a token's count of passes");
    parcel_check(w, tandem_vector_ref(w->m, token, TOKEN_PARCEL), line->parcel);
    return token;
}

static bool give(worker *w, tandem_value token) {
    atomic_bool *const is_held = &line_of(w, token)->is_held;
    atomic_store_explicit(is_held, false, memory_order_relaxed);
    const size_t channel = dice_one_in(&w->dice, 3) ? QUEUE : dice_below(&w->dice, STACKS);
    if (channel == QUEUE ? enqueue(w, token) : push_token(w, stacks[channel], token))
        return true;
    atomic_store_explicit(is_held, true, memory_order_relaxed);
    return false;
}

static void swap_own_slot(const worker *w, tandem_value token, size_t slot, tandem_value expected,
                          tandem_value desired) {
    if (!tandem_vector_cas(w->m, token, slot, expected, desired))
        worker_fault(w, "tandem_vector_cas failed on a token that no other thread holds");
}

static void sign(worker *w, tandem_value token) {
    ledger_line *const line = line_of(w, token);
    if (line->passes > 0 && (line->last_holder != w->index || w->crew->threads == 1))
        worker_count_milestone(w);
    line->last_holder = w->index;
    swap_own_slot(w, token, TOKEN_PASSES, tandem_fixnum(line->passes),
                  tandem_fixnum(line->passes + 1));
    line->passes++;
    const tandem_value old = tandem_vector_ref(w->m, token, TOKEN_PARCEL);
    if (!dice_one_in(&w->dice, 4)) {
        parcel_restamp(w, old, &line->parcel);
        return;
    }
    const label tag = label_any(w, dice_below(&w->dice, 256));
    const tandem_value fresh = parcel_make(w, tag);
    if (tandem_is_none(fresh))
        return;
    swap_own_slot(w, token, TOKEN_PARCEL, old, fresh);
    line->parcel = tag;
}

/* Between operations a thread keeps its token, or nil, on its listpdl. */
static bool put_down(worker *w) {
    const tandem_value token = tandem_peek(w->m, 0);
    return tandem_is_nil(token) ||
           (give(w, token) && worker_had_memory(w, tandem_poke(w->m, 0, TANDEM_NIL)));
}

static bool step(worker *w) {
    for (size_t i = 0; i < PASSES_PER_STEP; i++) {
        if (!put_down(w))
            return false;
        const tandem_value token =
            take(w, dice_one_in(&w->dice, 3) ? QUEUE : dice_below(&w->dice, STACKS));
        if (tandem_is_nil(token))
            continue;
        sign(w, token);
        worker_expect_ok(w, tandem_poke(w->m, 0, token), "tandem_poke");
        worker_count_op(w);
    }
    return true;
}

static bool issue_token(worker *w, size_t number) {
    const tandem_value token = tandem_vector(w->m, TOKEN_SLOTS, tandem_fixnum(0));
    return !tandem_is_none(token) &&
           field_set(w, token, TOKEN_NUMBER, tandem_fixnum((int64_t)number)) &&
           field_set(w, token, TOKEN_PARCEL, TANDEM_NIL) && give(w, token);
}

static void prepare(worker *w) {
    for (size_t i = 0; i < STACKS; i++)
        stacks[i] = worker_new_root(w);
    queue_head = worker_new_root(w);
    queue_tail = worker_new_root(w);
    while (!worker_had_memory(
        w, tandem_root_set(w->m, queue_head, tandem_vector(w->m, LINK_SLOTS, TANDEM_NIL))))
        worker_wait_for_memory(w);
    worker_expect_ok(w, tandem_root_set(w->m, queue_tail, tandem_root_get(w->m, queue_head)),
                     "tandem_root_set");
    token_count = w->crew->budget * w->crew->threads / 4096;
    ledger = must_have(calloc(token_count, sizeof *ledger));
    for (size_t number = 0; number < token_count; number++)
        while (!issue_token(w, number))
            worker_wait_for_memory(w);
}

static void work(worker *w) {
    worker_push_nils(w, 1);
    while (worker_continue(w))
        if (!step(w))
            worker_wait_for_memory(w);
    while (!put_down(w))
        worker_wait_for_memory(w);
}

static void conclude(worker *w) {
    worker_collect(w, TANDEM_COLLECT);
    size_t found = 0;
    for (size_t channel = 0; channel < CHANNELS; channel++)
        while (!tandem_is_nil(take(w, channel)))
            found++;
    if (found != token_count)
        worker_fault(w, "of %zu tokens, %zu are left", token_count, found);
    free(ledger);
}

const workload tokens_workload = {
    .name = "tokens",
    .description = "all threads pass tokens through shared lock-free stacks and a queue",
    .milestone = "tokens that changed hands",
    .prepare = prepare,
    .work = work,
    .conclude = conclude};
