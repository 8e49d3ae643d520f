/* What objects of each size cost, and that neighbours of all sizes keep their contents. */
#include "stress/tests/support/specimens.h"

#include <tandem/bibop.h>

#define WORD sizeof(tandem_value)
#define SEGMENT (64 * KIB)
#define LARGEST_TIGHT_SIZE (8 * KIB)

static size_t held_for_bytes(const fixture *f) {
    return tandem_heap_space_stats(f->heap, TANDEM_TYPE_BYTES).held_bytes;
}

/* Returns how much the heap grows for each live byte string of that size, its header included. */
static double growth_per_object(fixture *f, size_t bytes) {
    tandem_mutator *const m = enter_heap(f, "");
    size_t held = 0;
    size_t count = 0;
    for (;; count++) {
        held = held_for_bytes(f);
        assert_ok(tandem_push(m, tandem_bytes(m, NULL, bytes - WORD)));
        if (held >= SEGMENT && held_for_bytes(f) > held)
            break;
    }
    close_heap(f);
    return (double)held / (double)count;
}

static void the_smallest_object_of_each_class_wastes_an_eighth_at_most(void **state) {
    for (size_t bytes = 2 * WORD; bytes <= LARGEST_TIGHT_SIZE;
         bytes = tandem_rounded_size(bytes) + WORD) {
        const double cost = growth_per_object(*state, bytes);
        if (cost < (double)bytes || cost > (double)bytes * 9 / 8)
            fail_msg("%zu bytes cost %.1f", bytes, cost);
    }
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

/* ---- A mixed workload ---- */

enum {
    PLACES = 1500,
    MOST_WORDS = 40
};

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

static recipe any_recipe(dice *d) {
    const kind chosen = (kind)dice_below(d, KINDS);
    const size_t per_word = chosen == BYTE_STRING || chosen == BYTES_RECORD ? WORD : 1;
    const size_t most = dice_below(d, 4) ? 6 : MOST_WORDS;
    return (recipe){chosen, dice_below(d, most * per_word), dice_below(d, 1000000), 0};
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

static void check(tandem_mutator *m, tandem_value v, recipe r) {
    static uint8_t data[MOST_WORDS * WORD];
    if (r.hash)
        assert_int_equal(tandem_identity_hash(m, v), r.hash);
    if (r.kind == BYTE_STRING) {
        assert_patterned(m, v, r.length, r.salt);
    } else if (r.kind == FILLED_VECTOR || r.kind == LISTED_VECTOR) {
        assert_int_equal(tandem_vector_length(m, v), r.length);
        for (size_t i = 0; i < r.length; i++)
            assert_box(m, tandem_vector_ref(m, v, i), r.salt);
    } else {
        assert_box(m, tandem_record_get(m, v, 0), r.salt);
        assert_int_equal(tandem_tail_length(m, v), r.length);
        for (size_t i = 0; r.kind == VALUES_RECORD && i < r.length; i++)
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

/* Survivors are replaced at random, so that most new objects land in holes between others. */
static void replace_at_random(fixture *f, const char *options) {
    tandem_mutator *const m = enter_heap(f, options);
    const workshop w = {m, with_tail(f, "frame", TANDEM_FIELD_VALUES),
                        with_tail(f, "text", TANDEM_FIELD_BYTES)};
    dice d = seeded_dice();
    static recipe recipes[PLACES];
    assert_ok(tandem_push(m, tandem_vector(m, PLACES, TANDEM_NIL)));
    for (size_t step = 0; step < 12 * PLACES; step++) {
        const size_t place = step < PLACES ? step : dice_below(&d, PLACES);
        if (step >= PLACES)
            check(m, tandem_vector_ref(m, tandem_peek(m, 0), place), recipes[place]);
        const recipe passing = any_recipe(&d);
        const tandem_value garbage = make(&w, passing);
        recipes[place] = any_recipe(&d);
        const tandem_value kept = make(&w, recipes[place]);
        check(m, garbage, passing);
        if (dice_below(&d, 16) == 0)
            recipes[place].hash = tandem_identity_hash(m, kept);
        assert_ok(tandem_vector_set(m, tandem_peek(m, 0), place, kept));
        if (step % (3 * PLACES) == 0)
            assert_ok(tandem_collect(m, TANDEM_COLLECT));
        if (step % 8 == 0) {
            tandem_leave(m);
            tandem_enter(m);
        }
    }
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    for (size_t place = 0; place < PLACES; place++)
        check(m, tandem_vector_ref(m, tandem_peek(m, 0), place), recipes[place]);
    close_heap(f);
}

static void mixed_sizes_survive_among_holes(void **state) {
    replace_at_random(*state, "verify=on,nursery=auto");
    replace_at_random(*state, "verify=on,nursery=4K");
    replace_at_random(*state, "verify=on,nursery=off");
}

static void mixed_sizes_survive_torture(void **state) {
    replace_at_random(*state, "torture=on,verify=on,nursery=auto");
    replace_at_random(*state, "torture=on,verify=on,nursery=off");
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_RCU(the_smallest_object_of_each_class_wastes_an_eighth_at_most),
        IN_RCU(a_record_of_four_fields_takes_five_words),
        IN_RCU(mixed_sizes_survive_among_holes),
        IN_RCU(mixed_sizes_survive_torture),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
