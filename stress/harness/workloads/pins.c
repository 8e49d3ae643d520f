/* What must stay put while all around it moves. A pinned byte string keeps its address, and is
 * written outside any section. Threads race to hash shared objects of every type, and must agree
 * for good. A pure copy keeps its contents, its sharing and the symbol that it names, though every
 * second one is kept in a C variable alone. */
#include "stress/harness/oracle/atom.h"
#include "stress/harness/oracle/holder.h"
#include "stress/harness/oracle/seal.h"
#include "stress/harness/workloads/workload.h"

#include <tandem/bibop.h>

#include <string.h>

enum {
    BUFFERS = 128,
    HASHED = 1024,
    COPIES = 48, /* for each thread: pure space is never freed */
    STEPS_PER_COPY = 64
};

typedef struct {
    tandem_pinned *pin;    /* or NULL */
    unsigned char *data;   /* while it is pinned */
    size_t length;         /* 0: no buffer */
    unsigned char content; /* of every byte */
    bool is_in_table;      /* or else only the pin keeps it */
} buffer;

typedef struct {
    uint64_t stamp;
    tandem_value value, symbol;
} pure_copy;

typedef struct {
    worker *w;
    tandem_root *table;
    buffer buffers[BUFFERS];
    size_t copy_count;
    pure_copy copies[COPIES];
} keeper;

/* The first field of each is a vector, in which the first thread to hash it leaves the hash. */
static tandem_root *hashed;

static void check_and_refill(worker *w, buffer *known, unsigned char *data) {
    if (data[0] != known->content || memcmp(data, data + 1, known->length - 1) != 0)
        worker_fault(w, "a buffer that is or was pinned has changed");
    known->content = (unsigned char)dice_roll(&w->dice);
    memset(data, known->content, known->length);
}

static void use_outside_a_section(keeper *self) {
    worker *const w = self->w;
    worker_leave(w);
    buffer *const known = &self->buffers[dice_below(&w->dice, BUFFERS)];
    if (known->pin != NULL) {
        if (tandem_pinned_data(known->pin) != known->data)
            worker_fault(w, "a pinned buffer has moved");
        check_and_refill(w, known, known->data);
    }
    worker_enter(w);
}

static bool renew_buffer(keeper *self, size_t slot) {
    worker *const w = self->w;
    const size_t length = 1 + dice_size(&w->dice) % (w->crew->budget / 16);
    if (!table_set(w, self->table, slot, tandem_bytes(w->m, NULL, length)))
        return false;
    self->buffers[slot] = (buffer){.length = length, .is_in_table = true};
    return true;
}

static bool pin_or_unpin(keeper *self) {
    worker *const w = self->w;
    const size_t slot = dice_skewed(&w->dice, BUFFERS);
    buffer *const known = &self->buffers[slot];
    const tandem_value table = tandem_root_get(w->m, self->table);
    const tandem_value bytes = tandem_vector_ref(w->m, table, slot);
    if (known->pin != NULL) {
        if (known->is_in_table && tandem_bytes_data(w->m, bytes) != known->data)
            worker_fault(w, "a pinned buffer has become two");
        check_and_refill(w, known, known->data);
        tandem_unpin(w->m, known->pin);
        known->pin = NULL;
        return true;
    }
    if (!known->is_in_table || dice_one_in(&w->dice, 4))
        return renew_buffer(self, slot);
    known->pin = tandem_pin(w->m, bytes);
    if (known->pin == NULL)
        return false;
    known->data = tandem_pinned_data(known->pin);
    known->is_in_table = dice_one_in(&w->dice, 2);
    if (w->phase != TANDEM_PHASE_IDLE)
        worker_count_milestone(w);
    return known->is_in_table || field_set(w, table, slot, TANDEM_NIL);
}

static bool compare_hashes(worker *w) {
    const size_t slot = dice_skewed(&w->dice, HASHED);
    const tandem_value table = tandem_root_get(w->m, hashed);
    const tandem_value object = tandem_vector_ref(w->m, table, slot);
    if (tandem_is_nil(object) || dice_one_in(&w->dice, 8))
        return field_set(w, table, slot,
                         holder_any(w, tandem_vector(w->m, 1, TANDEM_NIL), TANDEM_NIL));
    /* A compact pair is replaced by this, and has to take its hash along. */
    if (dice_one_in(&w->dice, 2))
        return field_set(w, object, 1, tandem_fixnum(dice_number(&w->dice)));
    const tandem_value note = field_get(w, object, 0);
    const uint32_t hash = tandem_identity_hash(w->m, object);
    if (hash == 0)
        return false;
    tandem_vector_cas(w->m, note, 0, TANDEM_NIL, tandem_fixnum(hash));
    expect_number(w, tandem_vector_ref(w->m, note, 0), hash, "an object's identity hash");
    return true;
}

/* A copy is a circle of two holders. One has a parcel, and the other that parcel and a symbol. */
static void check_copy(const keeper *self, size_t depth) {
    const worker *const w = self->w;
    const uint64_t stamp = self->copies[depth].stamp;
    const tandem_value copy = depth % 2 == 0 ? tandem_peek(w->m, depth) : self->copies[depth].value;
    const tandem_value parcel = field_get(w, copy, 0);
    const tandem_value second = field_get(w, copy, 1);
    const tandem_value both = field_get(w, second, 0);
    seal_expect(w, parcel, stamp, "a pure copy's parcel");
    if (!tandem_is_pure(w->m, copy) || !tandem_is_pure(w->m, parcel) ||
        !tandem_eq(w->m, field_get(w, second, 1), copy) ||
        !tandem_eq(w->m, field_get(w, both, 0), parcel))
        worker_fault(w, "a pure copy has lost its shape");
    const tandem_value symbol = field_get(w, both, 1);
    expect_atom(w, symbol, TANDEM_TYPE_SYMBOL, stamp, "a pure copy's symbol");
    if (!tandem_eq(w->m, symbol, self->copies[depth].symbol) ||
        !tandem_eq(w->m, symbol, atom_of(w, TANDEM_TYPE_SYMBOL, stamp)))
        worker_fault(w, "a pure copy's symbol is no longer the one of its name");
}

static bool add_copy(keeper *self) {
    worker *const w = self->w;
    const uint64_t stamp = seal_new_stamp(w);
    const tandem_value parcel = seal_make(w, stamp);
    const tandem_value second =
        holder_any(w, holder_any(w, parcel, atom_of(w, TANDEM_TYPE_SYMBOL, stamp)), TANDEM_NIL);
    const tandem_value original = holder_any(w, parcel, second);
    tandem_value copy = TANDEM_NONE;
    if (tandem_is_none(original) || !field_set(w, second, 1, original) ||
        !worker_had_memory(w, tandem_purify(w->m, original, &copy)))
        return false;
    seal_expect(w, field_get(w, original, 0), stamp, "the original of a pure copy");
    if (self->copy_count % 2 == 0)
        worker_expect_ok(w, tandem_poke(w->m, self->copy_count, copy), "tandem_poke");
    const tandem_value both = field_get(w, field_get(w, copy, 1), 0);
    self->copies[self->copy_count++] = (pure_copy){stamp, copy, field_get(w, both, 1)};
    return true;
}

static bool step(keeper *self) {
    worker *const w = self->w;
    use_outside_a_section(self);
    worker_count_op(w);
    if (self->copy_count > 0 && dice_one_in(&w->dice, 8))
        check_copy(self, dice_below(&w->dice, self->copy_count));
    /* Ever more seldom, so that they are spread over a long run too. */
    const bool copies = self->copy_count < COPIES &&
                        dice_one_in(&w->dice, (size_t)STEPS_PER_COPY << self->copy_count / 4);
    return (!copies || add_copy(self)) && pin_or_unpin(self) && compare_hashes(w) &&
           compare_hashes(w);
}

static void prepare(worker *w) {
    holder_prepare(w);
    hashed = worker_new_table(w, HASHED);
}

static void work(worker *w) {
    keeper self = {.w = w, .table = worker_new_table(w, BUFFERS)};
    worker_push_nils(w, COPIES);
    while (worker_continue(w))
        if (!step(&self))
            worker_wait_for_memory(w);
    worker_collect(w, TANDEM_COLLECT);
    for (size_t depth = 0; depth < self.copy_count; depth++)
        check_copy(&self, depth);
    for (buffer *known = self.buffers; known < self.buffers + BUFFERS; known++)
        if (known->pin != NULL)
            check_and_refill(w, known, known->data);
}

const workload pins_workload = {
    .name = "pins",
    .description = "pinned buffers, identity hashes and pure copies stay while all else moves",
    .milestone = "buffers pinned during a cycle",
    .max_heap = holder_max_heap,
    .prepare = prepare,
    .work = work};
