/* In a round, one thread stores a new parcel in each kind of place, and in no other. Garbage of the
 * same size then overwrites any parcel that its store failed to publish. The other threads make
 * garbage too, and read what the rounds leave in a shared table.
 *
 * Only the thread that has the turn publishes, so the heap's count shows whether each parcel of a
 * round was private until its store. A milestone is such a round in every phase. */
#include "stress/harness/oracle/holder.h"
#include "stress/harness/oracle/parcel.h"
#include "stress/harness/oracle/seal.h"
#include "stress/harness/workloads/workload.h"

#include "runtime/layouts/layout_list.h"

#include <tandem/bibop.h>
#include <tandem/nql.h>
#include <tandem/table.h>

#include <stdio.h>

enum {
    /* This is more than all else that a round publishes, so one parcel short would show. */
    STRING_LENGTH = 504,
    DEEP = 300,         /* A write so far down the listpdl is a stray. */
    LARGE_SLOTS = 4200, /* Such a vector is born public. */
    WIDE_SLOTS = 1100,  /* To publish such a vector of new objects is to tenure. */
    ROUNDS_PER_TENURE = 64,
    SHOWN = 256
};

/* A place is where one way of storing keeps its parcel. The root has its holder, if it has one. */
typedef struct {
    worker *w;
    tandem_root *root;
    tandem_pinned *pin;
    size_t index;
    label tag;
} place;

typedef struct {
    bool (*put)(place *at, tandem_value parcel); /* False means no memory. */
    tandem_value (*get)(const place *at);        /* TANDEM_NONE means nothing to check. */
    tandem_type holder;
    tandem_layout layout; /* This is a pair's. */
    size_t index;         /* This is a field, or a depth in the listpdl. */
    bool has_tail;        /* This is a record's. */
    bool takes_fixed_string;
} way;

static const label fixed_string = {1975, STRING_LENGTH, PARCEL_BYTES};
static tandem_root *shown;
static atomic_bool is_turn_taken;
static atomic_uint proven_phases;
static _Thread_local const worker *this_worker;

/* ---- The ways to store ---- */

static tandem_value rooted(const place *at) {
    return tandem_root_get(at->w->m, at->root);
}

static bool set_root(place *at, tandem_value v) {
    return worker_had_memory(at->w, tandem_root_set(at->w->m, at->root, v));
}

static bool cas_root(place *at, tandem_value parcel) {
    return tandem_root_cas(at->w->m, at->root, rooted(at), parcel);
}

static bool create_root(place *at, tandem_value parcel) {
    tandem_root *const root = tandem_root_create(at->w->m, parcel);
    if (root == NULL)
        return false;
    tandem_root_destroy(at->w->m, at->root);
    at->root = root;
    return true;
}

static tandem_value peek(const place *at) {
    return tandem_peek(at->w->m, at->index);
}

static bool poke(place *at, tandem_value parcel) {
    return worker_had_memory(at->w, tandem_poke(at->w->m, at->index, parcel));
}

static bool pop_and_push(place *at, tandem_value parcel) {
    tandem_pop(at->w->m);
    return worker_had_memory(at->w, tandem_push(at->w->m, parcel));
}

static tandem_value get_field(const place *at) {
    return field_get(at->w, rooted(at), at->index);
}

static bool set_field(place *at, tandem_value parcel) {
    return field_set(at->w, rooted(at), at->index, parcel);
}

static bool cas_field(place *at, tandem_value parcel) {
    return field_cas(at->w, rooted(at), at->index, get_field(at), parcel);
}

static bool fill_slot(place *at, tandem_value parcel) {
    return worker_had_memory(at->w, tandem_vector_fill(at->w->m, rooted(at), 0, 1, parcel));
}

static bool copy_to_slot(place *at, tandem_value parcel) {
    const tandem_value source = tandem_vector_of(at->w->m, 1, &parcel);
    return worker_had_memory(at->w, tandem_vector_copy(at->w->m, rooted(at), 0, source, 0, 1));
}

static bool set_entry(place *at, tandem_value parcel) {
    return worker_had_memory(at->w, tandem_table_set(at->w->m, rooted(at), TANDEM_NIL, parcel));
}

static tandem_value entry(const place *at) {
    return tandem_table_get(at->w->m, rooted(at), TANDEM_NIL, TANDEM_NIL);
}

static void switch_to(const place *at, tandem_value stack) {
    worker_expect_ok(at->w, tandem_switch_stack(at->w->m, stack), "tandem_switch_stack");
}

static bool leave_on_stack(place *at, tandem_value parcel) {
    tandem_mutator *const m = at->w->m;
    switch_to(at, rooted(at));
    const tandem_status status =
        tandem_listpdl_length(m) == 0 ? tandem_push(m, parcel) : tandem_poke(m, 0, parcel);
    switch_to(at, TANDEM_NIL);
    return worker_had_memory(at->w, status);
}

static tandem_value top_of_stack(const place *at) {
    switch_to(at, rooted(at));
    const tandem_value top = peek(at);
    switch_to(at, TANDEM_NIL);
    return top;
}

static bool fill_large_vector(place *at, tandem_value parcel) {
    return set_root(at, tandem_vector(at->w->m, LARGE_SLOTS, parcel));
}

static bool resize_array(place *at, tandem_value parcel) {
    tandem_mutator *const m = at->w->m;
    return worker_had_memory(at->w, tandem_array_resize(m, rooted(at), 1, &(size_t){1}, parcel)) &&
           worker_had_memory(at->w, tandem_array_resize(m, rooted(at), 1, &(size_t){2}, parcel));
}

static tandem_value added_element(const place *at) {
    return length_of(at->w, rooted(at), TANDEM_TYPE_ARRAY) == 2 ? get_field(at) : TANDEM_NONE;
}

static bool bind(place *at, tandem_value parcel) {
    return worker_had_memory(at->w, tandem_symbol_set_value(at->w->m, rooted(at), parcel));
}

static tandem_value binding(const place *at) {
    tandem_value value = TANDEM_NIL;
    return tandem_symbol_value(at->w->m, rooted(at), &value) ? value : TANDEM_NIL;
}

static bool set_plist(place *at, tandem_value parcel) {
    return worker_had_memory(at->w, tandem_symbol_set_plist(at->w->m, rooted(at), parcel));
}

static tandem_value plist(const place *at) {
    return tandem_symbol_plist(at->w->m, rooted(at));
}

static bool store_in_cell(place *at, tandem_value parcel) {
    return worker_had_memory(
        at->w, tandem_nql_store(at->w->m, rooted(at), (tandem_nql_object){parcel, 1}));
}

static bool replace_cell(place *at, tandem_value parcel) {
    const tandem_value heir = tandem_cons_as(at->w->m, TANDEM_LAYOUT_NQL, parcel, TANDEM_NIL);
    return worker_had_memory(at->w, tandem_nql_isolate_and_replace(at->w->m, rooted(at), heir));
}

static bool make_ephemeron(place *at, tandem_value parcel) {
    return set_root(at, tandem_ephemeron(at->w->m, tandem_fixnum(1), parcel));
}

static bool make_weak(place *at, tandem_value parcel) {
    return set_root(at, tandem_weak(at->w->m, parcel));
}

static tandem_value target(const place *at) {
    const tandem_value found = tandem_weak_get(at->w->m, rooted(at));
    return tandem_is_nil(found) ? TANDEM_NONE : found;
}

static bool pin(place *at, tandem_value parcel) {
    tandem_pinned *const pinned = tandem_pin(at->w->m, parcel);
    if (pinned == NULL)
        return false;
    tandem_unpin(at->w->m, at->pin);
    at->pin = pinned;
    return true;
}

static tandem_value copy_of_pinned(const place *at) {
    return tandem_bytes(at->w->m, tandem_pinned_data(at->pin), STRING_LENGTH);
}

static void check_finalized(tandem_mutator *m, tandem_value parcel, void *context) {
    (void)m, (void)context;
    parcel_check(this_worker, parcel, fixed_string);
}

static bool add_finalizer(place *at, tandem_value parcel) {
    return worker_had_memory(at->w, tandem_add_finalizer(at->w->m, parcel, check_finalized, NULL));
}

static tandem_value run_finalizers(const place *at) {
    tandem_run_finalizers(at->w->m, 8);
    return TANDEM_NONE;
}

#define SIDES(ID, ...)                                                                             \
    {set_field, get_field, TANDEM_TYPE_PAIR, TANDEM_LAYOUT_##ID, .index = 0},                      \
        {set_field, get_field, TANDEM_TYPE_PAIR, TANDEM_LAYOUT_##ID, .index = 1},

static const way ways[] = {
    {set_root, .get = rooted},
    {cas_root, .get = rooted},
    {create_root, .get = rooted},
    /* A switch publishes what the listpdl holds, so it comes before the writes to that. */
    {leave_on_stack, top_of_stack, .holder = TANDEM_TYPE_STACK},
    {pop_and_push, peek, .index = 0},
    {poke, peek, .index = 1},
    {poke, peek, .index = DEEP - 1},
    {set_field, get_field, .holder = TANDEM_TYPE_VECTOR},
    {cas_field, get_field, .holder = TANDEM_TYPE_VECTOR},
    {fill_slot, get_field, .holder = TANDEM_TYPE_VECTOR},
    {copy_to_slot, get_field, .holder = TANDEM_TYPE_VECTOR},
    {set_entry, entry, .holder = TANDEM_TYPE_TABLE},
    {set_field, get_field, TANDEM_TYPE_RECORD, .has_tail = true},
    {set_field, get_field, .holder = TANDEM_TYPE_RECORD},
    {cas_field, get_field, .holder = TANDEM_TYPE_RECORD},
    {set_field, get_field, .holder = TANDEM_TYPE_CELL},
    {set_field, get_field, .holder = TANDEM_TYPE_HUNK},
    {set_field, get_field, .holder = TANDEM_TYPE_ARRAY},
    {resize_array, added_element, TANDEM_TYPE_ARRAY, .index = 1},
    {fill_large_vector, get_field, .index = LARGE_SLOTS - 1},
    {bind, binding, .holder = TANDEM_TYPE_SYMBOL},
    {set_plist, plist, .holder = TANDEM_TYPE_SYMBOL},
    {store_in_cell, get_field, TANDEM_TYPE_PAIR, .layout = TANDEM_LAYOUT_NQL},
    {replace_cell, get_field, TANDEM_TYPE_PAIR, .layout = TANDEM_LAYOUT_NQL},
    {make_ephemeron, .get = get_field},
    {make_weak, .get = target},
    {pin, copy_of_pinned, .takes_fixed_string = true},
    {add_finalizer, run_finalizers, .takes_fixed_string = true},
    FOR_EACH_LAYOUT(SIDES)};

enum {
    WAYS = sizeof ways / sizeof *ways
};

/* ---- Rounds ---- */

static tandem_value make_holder(worker *w, const way *how) {
    static const tandem_value nils[2];
    char name[32];
    switch (how->holder) {
    case TANDEM_TYPE_NONE:
        return TANDEM_NIL;
    case TANDEM_TYPE_PAIR:
        return tandem_cons_as(w->m, how->layout, TANDEM_NIL, TANDEM_NIL);
    case TANDEM_TYPE_ARRAY:
        return tandem_array(w->m, 1, &(size_t){2}, TANDEM_NIL);
    case TANDEM_TYPE_SYMBOL:
        return tandem_intern(w->m, name, (size_t)snprintf(name, sizeof name, "%zu", w->index));
    case TANDEM_TYPE_TABLE:
        return tandem_table(w->m, TANDEM_KEYS_IDENTITY);
    case TANDEM_TYPE_STACK:
        return tandem_stack(w->m);
    default:
        return how->has_tail ? holder_with_tail(w, 1, nils) : holder_make(w, how->holder, 1, nils);
    }
}

static void check_places(const place *places) {
    for (size_t i = 0; i < WAYS; i++) {
        if (places[i].tag.shape == PARCEL_ABSENT)
            continue;
        const tandem_value parcel = ways[i].get(&places[i]);
        if (!tandem_is_none(parcel))
            parcel_check(places[i].w, parcel, places[i].tag);
    }
}

/* A round makes more garbage than parcels, or the thread would bypass its nursery. */
static void litter(worker *w) {
    tandem_bytes(w->m, NULL, STRING_LENGTH);
    tandem_bytes(w->m, NULL, STRING_LENGTH);
    holder_pair(w, tandem_vector(w->m, dice_below(&w->dice, 8), TANDEM_NIL), TANDEM_NIL);
}

/* A measured round stores only strings, whose size is known. */
static bool store_everywhere(worker *w, place *places, bool is_measured) {
    for (size_t i = 0; i < WAYS; i++) {
        label tag = is_measured ? label_of(w, PARCEL_BYTES, STRING_LENGTH)
                                : label_any(w, 8 + dice_below(&w->dice, 56));
        tag = ways[i].takes_fixed_string ? fixed_string : tag;
        const tandem_value parcel = parcel_make(w, tag);
        if (tandem_is_none(parcel) || !ways[i].put(&places[i], parcel))
            return false;
        places[i].tag = tag;
        litter(w);
        worker_count_op(w);
    }
    return true;
}

static bool show_seal(worker *w, bool by_tenure) {
    const size_t slots = by_tenure ? WIDE_SLOTS : 1;
    const tandem_value seals = tandem_vector(w->m, slots, TANDEM_NIL);
    for (size_t i = 0; i < slots; i++)
        if (tandem_is_none(seals) || !field_set(w, seals, i, tandem_vector(w->m, 1, TANDEM_NIL)))
            return false;
    return field_set(w, seals, 0, seal_make(w, seal_new_stamp(w))) &&
           table_set(w, shown, dice_below(&w->dice, SHOWN), seals);
}

static void note_proof(worker *w, tandem_phase phase) {
    const unsigned moving = 1U << TANDEM_PHASE_RELOCATE | 1U << TANDEM_PHASE_UPDATE;
    const unsigned wanted =
        1U << TANDEM_PHASE_MARK | 1U << TANDEM_PHASE_RECLAIM | (w->crew->compacts ? moving : 0);
    const unsigned proven =
        atomic_load_explicit(&proven_phases, memory_order_relaxed) | 1U << phase;
    const bool is_complete = (proven & wanted) == wanted;
    atomic_store_explicit(&proven_phases, is_complete ? 0 : proven, memory_order_relaxed);
    if (is_complete)
        worker_count_milestone(w);
}

static bool play_round(worker *w, place *places, size_t number) {
    const bool is_measured = number % 2 == 0;
    const tandem_phase phase = w->phase;
    const uint64_t before = tandem_heap_stats(w->crew->heap).published_bytes;
    const bool had_memory = store_everywhere(w, places, is_measured) &&
                            (is_measured || show_seal(w, number % ROUNDS_PER_TENURE == 3));
    /* The section must really end, for the listpdl to publish and for the count to show. */
    worker_leave(w);
    const uint64_t published = tandem_heap_stats(w->crew->heap).published_bytes - before;
    const size_t string_bytes = tandem_rounded_size(sizeof(tandem_value) + STRING_LENGTH);
    if (had_memory && is_measured &&
        (published / string_bytes == WAYS || !w->crew->has_roomy_nursery))
        note_proof(w, phase);
    atomic_store_explicit(&is_turn_taken, false, memory_order_relaxed);
    worker_enter(w);
    return had_memory;
}

static void look_on(worker *w) {
    const tandem_value seals = table_get(w, shown, dice_below(&w->dice, SHOWN));
    if (!tandem_is_nil(seals))
        seal_stamp(w, field_get(w, seals, 0), "a parcel that another thread published");
    litter(w);
    worker_count_op(w);
}

static void prepare(worker *w) {
    holder_prepare(w);
    shown = worker_new_table(w, SHOWN);
    atomic_store(&proven_phases, 0);
}

static void work(worker *w) {
    this_worker = w;
    place places[WAYS];
    worker_push_nils(w, DEEP);
    for (size_t i = 0; i < WAYS; i++) {
        places[i] = (place){.w = w, .root = worker_new_root(w), .index = ways[i].index};
        while (!set_root(&places[i], make_holder(w, &ways[i])))
            worker_wait_for_memory(w);
    }
    worker_meet(w);
    for (size_t rounds = 0; worker_continue(w);) {
        if (atomic_exchange_explicit(&is_turn_taken, true, memory_order_relaxed)) {
            look_on(w);
            continue;
        }
        if (!play_round(w, places, rounds++))
            worker_wait_for_memory(w);
        check_places(places);
    }
    worker_collect(w, TANDEM_COLLECT);
    check_places(places);
}

const workload publish_workload = {
    .name = "publish",
    .description = "new objects leave the nursery by every kind of store, and the rest are reused",
    .milestone = "proofs of every store in every phase",
    .max_heap = holder_max_heap,
    .prepare = prepare,
    .work = work};
