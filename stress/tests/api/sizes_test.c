/* What objects of each size cost, and that neighbours of all sizes keep their contents. */
#include "stress/tests/support/race.h"
#include "stress/tests/support/specimens.h"

#include <tandem/bibop.h>
#include <tandem/debug.h>

#define WORD sizeof(tandem_value)
#define SEGMENT (64 * KIB)
#define SPAN (8 * SEGMENT)
#define LARGEST_CELL (32 * KIB)

static size_t held_for_bytes(const fixture *f) {
    return tandem_heap_space_stats(f->heap, TANDEM_TYPE_BYTES).held_bytes;
}

typedef struct {
    size_t cell; /* This is the size that the statistics count. */
    double growth;
} cost;

/* Pushes byte strings until the heap has grown for one. Returns their number. */
static size_t push_until_growth(const fixture *f, size_t bytes) {
    size_t count = 0;
    for (const size_t held = held_for_bytes(f); held_for_bytes(f) == held; count++)
        assert_ok(tandem_push(f->m, tandem_bytes(f->m, NULL, bytes - WORD)));
    return count;
}

/* Returns what each live byte string of that size costs, its header included, once there are enough
 * of them to deserve a span. */
static cost cost_of(fixture *f, size_t bytes) {
    tandem_mutator *const m = enter_heap(f, "max-heap=64M");
    while (bytes > 4 * KIB && held_for_bytes(f) < SPAN)
        push_until_growth(f, bytes);
    const size_t before = held_for_bytes(f);
    push_until_growth(f, bytes);
    const size_t growth = held_for_bytes(f) - before;
    const size_t served = push_until_growth(f, bytes);
    const size_t count = tandem_listpdl_length(m);
    tandem_leave(m);
    const size_t cell = stats_of(f).allocated_bytes / count;
    close_heap(f);
    return (cost){cell, (double)growth / (double)served};
}

static void the_smallest_object_of_each_class_wastes_an_eighth_at_most(void **state) {
    if (SANITIZED)
        skip(); /* It makes some ninety heaps, and sizes are the same in every build. */
    for (size_t bytes = 2 * WORD; bytes <= LARGEST_CELL;) {
        const cost found = cost_of(*state, bytes);
        if (found.growth < (double)bytes || found.growth > (double)bytes * 9 / 8)
            fail_msg("%zu bytes cost %.1f", bytes, found.growth);
        assert_in_range(found.cell, bytes, tandem_rounded_size(bytes));
        bytes = found.cell + WORD;
    }
}

static void a_power_of_two_and_its_header_waste_next_to_nothing(void **state) {
    for (size_t bytes = 2 * WORD; bytes < LARGEST_CELL; bytes *= 2)
        assert_in_range((size_t)cost_of(*state, bytes + WORD).growth, bytes + WORD,
                        (bytes + WORD) * 31 / 30);
}

static void a_record_of_four_fields_takes_five_words(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "");
    const tandem_field fields[] = {{"a", TANDEM_FIELD_VALUE, NULL},
                                   {"b", TANDEM_FIELD_VALUE, NULL},
                                   {"c", TANDEM_FIELD_INT, NULL},
                                   {"d", TANDEM_FIELD_INT, NULL}};
    const tandem_template *const node =
        define(f, (tandem_template_spec){.name = "node", FIELDS(fields)});
    const size_t count = 4 * (SEGMENT / (5 * WORD));
    for (size_t i = 0; i < count; i++) {
        const tandem_field_init nils[4] = {0};
        assert_ok(tandem_push(m, tandem_record(m, node, nils)));
    }
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_int_equal(stats_of(f).live_bytes, count * 5 * WORD);
    assert_int_equal(tandem_heap_space_stats(f->heap, TANDEM_TYPE_RECORD).held_bytes, 4 * SEGMENT);
}

/* ---- Cells that run across segments ---- */

enum {
    BUFFER = 16 * KIB,
    BUFFERS_PER_SPAN = 31,
    LONE_BUFFERS = 3 * SPAN / SEGMENT,
    SPANS = 12
};

/* After this much garbage, the size deserves spans. */
static void fill_lone_segments(const fixture *f) {
    for (size_t i = 0; i < LONE_BUFFERS; i++)
        tandem_bytes(f->m, NULL, BUFFER);
    assert_int_equal(held_for_bytes(f), SPAN);
}

static void a_small_heap_takes_no_span(void **state) {
    tandem_mutator *const m = enter_heap(*state, "max-heap=16M");
    fill_lone_segments(*state);
    assert_ok(tandem_push(m, tandem_bytes(m, NULL, BUFFER)));
    assert_int_equal(held_for_bytes(*state), SPAN + SEGMENT);
}

static void lone_segments_fill_the_room_that_spans_leave(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "max-heap=40M");
    size_t count = 0;
    while (tandem_push(m, tandem_bytes(m, NULL, BUFFER)) == TANDEM_OK)
        count++;
    assert_in_range(stats_of(f).committed_bytes, 40 * MIB - 2 * SEGMENT, 40 * MIB);
    assert_in_range(count * BUFFER, 40 * MIB / 8 * 7, 40 * MIB);
}

/* Pushes one buffer of each span, each from another place in it. */
static void push_sparse_buffers(const fixture *f) {
    fill_lone_segments(f);
    for (size_t span = 0; span < SPANS; span++) {
        for (size_t i = 0; i < BUFFERS_PER_SPAN; i++) {
            if (i == span * 11 % BUFFERS_PER_SPAN)
                assert_ok(tandem_push(f->m, patterned_bytes(f->m, BUFFER, span)));
            else
                tandem_bytes(f->m, NULL, BUFFER);
        }
    }
    assert_int_equal(held_for_bytes(f), (1 + SPANS) * SPAN);
}

static void assert_buffers(tandem_mutator *m) {
    for (size_t span = 0; span < SPANS; span++)
        assert_patterned(m, tandem_listpdl_get(m, span), BUFFER, span);
}

static void sparse_spans_are_compacted(void **state) {
    tandem_mutator *const m = enter_heap(*state, "max-heap=64M,nursery=off,verify=on");
    push_sparse_buffers(*state);
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_int_equal(held_for_bytes(*state), SPAN);
    assert_buffers(m);
}

static void pins_keep_little_more_than_their_pages_of_a_span(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "max-heap=64M,nursery=off,verify=on");
    const uint64_t when_empty = stats_of(f).committed_bytes;
    push_sparse_buffers(f);
    tandem_pinned *pins[SPANS];
    for (size_t span = 0; span < SPANS; span++)
        pins[span] = tandem_pin(m, tandem_listpdl_get(m, span));
    for (int round = 0; round < 2; round++) {
        assert_ok(tandem_collect(m, TANDEM_COMPACT));
        assert_int_equal(held_for_bytes(f), SPAN);
        assert_in_range(stats_of(f).committed_bytes, SPAN, SPANS * SPAN / 3);
        assert_buffers(m);
    }
    /* Some spans die while they are hollow, and the others are made whole and compacted. */
    for (size_t span = 0; span < SPANS; span++) {
        assert_ptr_equal(tandem_bytes_view(m, tandem_listpdl_get(m, span)),
                         tandem_pinned_data(pins[span]));
        tandem_unpin(m, pins[span]);
    }
    tandem_listpdl_truncate(m, SPANS / 2);
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_int_equal(held_for_bytes(f), SPAN);
    for (size_t span = 0; span < SPANS / 2; span++)
        assert_patterned(m, tandem_listpdl_get(m, span), BUFFER, span);
    tandem_listpdl_truncate(m, 0);
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    assert_in_range(stats_of(f).committed_bytes, when_empty, when_empty + SPAN / 8);
}

static void every_cell_of_a_span_can_be_weak_described_and_purified(void **state) {
    const fixture *const f = *state;
    tandem_mutator *const m = enter_heap(*state, "max-heap=64M,verify=on");
    const tandem_field fields[] = {{"weak", TANDEM_FIELD_WEAK, NULL},
                                   {"tail", TANDEM_FIELD_BYTES, NULL}};
    const tandem_template *const type =
        define(f, (tandem_template_spec){.name = "buffer", FIELDS(fields)});
    static uint8_t data[BUFFER];
    for (size_t i = 0; i < LONE_BUFFERS; i++)
        tandem_record_with_bytes(m, type, NULL, data, BUFFER);
    for (size_t i = 0; i < BUFFERS_PER_SPAN; i++) {
        write_pattern(data, BUFFER, i);
        const tandem_field_init head[] = {{.value = box(m, i)}};
        assert_ok(tandem_push(m, tandem_record_with_bytes(m, type, head, data, BUFFER)));
    }
    assert_ok(tandem_collect(m, TANDEM_COLLECT));
    assert_int_equal(tandem_heap_space_stats(f->heap, TANDEM_TYPE_RECORD).held_bytes, SPAN);
    for (size_t i = 0; i < BUFFERS_PER_SPAN; i++) {
        const tandem_value record = tandem_listpdl_get(m, i);
        assert_nil(tandem_record_get(m, record, 0));
        char text[64];
        assert_contains(tandem_describe(m, record, text, sizeof text), "buffer");
        tandem_value copy = TANDEM_NONE;
        assert_ok(tandem_purify(m, record, &copy));
        write_pattern(data, BUFFER, i);
        assert_memory_equal(tandem_tail_view(m, copy), data, BUFFER);
    }
}

/* ---- A mixed workload ---- */

enum {
    MOST_PLACES = SANITIZED ? 200 : 1200,
    MOST_WORDS = 2200
};

/* An object's length in words is drawn from one of two ranges, and mostly from the first. */
typedef struct {
    size_t places;
    size_t least[2], spread[2];
} blend;

static const blend small_sizes = {MOST_PLACES, {0, 0}, {6, 40}};
static const blend spanned_sizes = {
    SANITIZED ? 12 : 120, {BUFFER / WORD, 512}, {4, MOST_WORDS - 512}};

typedef enum {
    FILLED_VECTOR,
    LISTED_VECTOR,
    BYTE_STRING,
    VALUES_RECORD,
    BYTES_RECORD,
    KINDS
} kind;

typedef struct {
    kind kind;
    size_t length, salt;
    uint32_t hash; /* It is 0 unless the object has been asked for one. */
} recipe;

typedef struct {
    tandem_mutator *m;
    const tandem_template *frame, *text;
} workshop;

static recipe any_recipe(dice *d, const blend *sizes) {
    const kind chosen = (kind)dice_below(d, KINDS);
    const size_t per_word = chosen == BYTE_STRING || chosen == BYTES_RECORD ? WORD : 1;
    const size_t range = dice_one_in(d, 4);
    const size_t length =
        sizes->least[range] * per_word + dice_below(d, sizes->spread[range] * per_word);
    return (recipe){chosen, length, dice_below(d, 1000000), 0};
}

static tandem_value make(const workshop *w, recipe r) {
    static tandem_value items[MOST_WORDS];
    static uint8_t data[MOST_WORDS * WORD];
    const tandem_value shared = box(w->m, r.salt);
    const tandem_field_init head[] = {{.value = shared}};
    if (r.kind == FILLED_VECTOR)
        return tandem_vector(w->m, r.length, shared);
    if (r.kind == BYTE_STRING || r.kind == BYTES_RECORD) {
        write_pattern(data, r.length, r.salt);
        return r.kind == BYTE_STRING
                   ? tandem_bytes(w->m, data, r.length)
                   : tandem_record_with_bytes(w->m, w->text, head, data, r.length);
    }
    for (size_t i = 0; i < r.length; i++)
        items[i] = shared;
    return r.kind == LISTED_VECTOR
               ? tandem_vector_of(w->m, r.length, items)
               : tandem_record_with_values(w->m, w->frame, head, r.length, items);
}

/* Neighbours would spoil an object's ends, so little of a long one's middle is read. */
static size_t next_index(size_t i, size_t length) {
    return i > 40 && i + 40 < length ? i + 32 : i + 1;
}

static void check(tandem_mutator *m, tandem_value v, recipe r) {
    static uint8_t data[MOST_WORDS * WORD];
    if (r.hash)
        assert_int_equal(tandem_identity_hash(m, v), r.hash);
    if (r.kind == BYTE_STRING) {
        assert_patterned(m, v, r.length, r.salt);
    } else if (r.kind == FILLED_VECTOR || r.kind == LISTED_VECTOR) {
        assert_int_equal(tandem_vector_length(m, v), r.length);
        for (size_t i = 0; i < r.length; i = next_index(i, r.length))
            assert_box(m, tandem_vector_ref(m, v, i), r.salt);
    } else {
        assert_box(m, tandem_record_get(m, v, 0), r.salt);
        assert_int_equal(tandem_tail_length(m, v), r.length);
        for (size_t i = 0; r.kind == VALUES_RECORD && i < r.length; i = next_index(i, r.length))
            assert_box(m, tandem_tail_ref(m, v, i), r.salt);
        if (r.kind == BYTES_RECORD) {
            write_pattern(data, r.length, r.salt);
            assert_memory_equal(tandem_tail_view(m, v), data, r.length);
        }
    }
}

static const tandem_template *with_tail(const fixture *f, const char *name,
                                        tandem_field_kind last) {
    const tandem_field fields[] = {{"head", TANDEM_FIELD_VALUE, NULL}, {"tail", last, NULL}};
    return define(f, (tandem_template_spec){.name = name, FIELDS(fields)});
}

/* Survivors are replaced at random, so that most new objects land in holes between others.
 * Returns how many byte strings were made across two segments. */
static size_t replace_at_random(fixture *f, const blend *sizes, const char *options) {
    const size_t places = sizes->places;
    tandem_mutator *const m = enter_heap(f, options);
    /* These make the commonest size of byte string deserve spans, whatever the sweeps free. The
     * last three begin one, whose next cell lies across two segments. */
    for (size_t i = 0; i < LONE_BUFFERS + 3; i++)
        assert_ok(tandem_push(m, tandem_bytes(m, NULL, sizes->least[0] * WORD)));
    const workshop w = {m, with_tail(f, "frame", TANDEM_FIELD_VALUES),
                        with_tail(f, "text", TANDEM_FIELD_BYTES)};
    dice d = seeded_dice();
    size_t straddlers = 0;
    static recipe recipes[MOST_PLACES];
    assert_ok(tandem_push(m, tandem_vector(m, places, TANDEM_NIL)));
    for (size_t step = 0; step < 8 * places; step++) {
        const size_t place = step < places ? step : dice_below(&d, places);
        if (step >= places)
            check(m, tandem_vector_ref(m, tandem_peek(m, 0), place), recipes[place]);
        const recipe passing = any_recipe(&d, sizes);
        const tandem_value garbage = make(&w, passing);
        recipes[place] = any_recipe(&d, sizes);
        const tandem_value kept = make(&w, recipes[place]);
        check(m, garbage, passing);
        if (recipes[place].kind == BYTE_STRING)
            straddlers +=
                (uintptr_t)tandem_bytes_view(m, kept) % SEGMENT + recipes[place].length > SEGMENT;
        if (dice_one_in(&d, 16))
            recipes[place].hash = tandem_identity_hash(m, kept);
        assert_ok(tandem_vector_set(m, tandem_peek(m, 0), place, kept));
        if (step % (3 * places) == 0)
            assert_ok(tandem_collect(m, TANDEM_COLLECT));
        if (step % 8 == 0) {
            tandem_leave(m);
            tandem_enter(m);
        }
    }
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    for (size_t place = 0; place < places; place++)
        check(m, tandem_vector_ref(m, tandem_peek(m, 0), place), recipes[place]);
    close_heap(f);
    return straddlers;
}

static const char *const settings[] = {
    "max-heap=256M,verify=on,nursery=auto", "max-heap=256M,verify=on,nursery=64K,compact=always",
    "max-heap=256M,verify=on,nursery=off", TORTURE " nursery=auto", TORTURE " nursery=off"};

static void small_objects_survive_among_holes(void **state) {
    for (size_t i = 0; i < COUNT(settings); i++)
        assert_int_equal(replace_at_random(*state, &small_sizes, settings[i]), 0);
}

static void objects_in_spans_survive_among_holes(void **state) {
    size_t straddlers = 0;
    for (size_t i = 0; i < COUNT(settings); i++)
        straddlers += replace_at_random(*state, &spanned_sizes, settings[i]);
    assert_true(straddlers > 0);
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_RCU(the_smallest_object_of_each_class_wastes_an_eighth_at_most),
        IN_RCU(a_power_of_two_and_its_header_waste_next_to_nothing),
        IN_RCU(a_record_of_four_fields_takes_five_words),
        IN_RCU(a_small_heap_takes_no_span),
        IN_RCU(lone_segments_fill_the_room_that_spans_leave),
        IN_RCU(sparse_spans_are_compacted),
        IN_RCU(pins_keep_little_more_than_their_pages_of_a_span),
        IN_RCU(every_cell_of_a_span_can_be_weak_described_and_purified),
        IN_RCU(small_objects_survive_among_holes),
        IN_RCU(objects_in_spans_survive_among_holes),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
