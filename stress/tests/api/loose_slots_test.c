/* A write to the listpdl publishes nothing. What the listpdl reaches as a section ends is public.
 */
#include "stress/tests/support/shapes.h"

/* Under torture, the end of each section poisons whatever is still private. */
#define POISONING "nursery=2M max-heap=64M torture=on verify=on"

enum {
    DEEP = 20000, /* A section keeps fewer slots than this loose. */
    MOST_STRAYS = 32
};

/* Ends the section, and returns how many pairs it published. */
static size_t end_section(const fixture *f, uint64_t *published) {
    const uint64_t before = *published;
    *published = next_section(f).published_bytes;
    return (*published - before) / PAIR_BYTES;
}

static void push_nils(tandem_mutator *m, size_t count) {
    for (size_t i = 0; i < count; i++)
        assert_ok(tandem_push(m, TANDEM_NIL));
}

static void only_what_is_left_is_published(void **state) {
    tandem_mutator *const m = enter_heap(*state, POISONING);
    uint64_t published = 0;
    for (size_t i = 0; i < 2000; i++)
        assert_ok(tandem_push(m, box(m, i)));
    for (size_t i = 2000; i-- > 0;)
        assert_box(m, tandem_pop(m), i);
    assert_int_equal(end_section(*state, &published), 0);

    assert_ok(tandem_push(m, box(m, 1)));
    assert_ok(tandem_poke(m, 0, tandem_cons(m, box(m, 2), TANDEM_NIL)));
    tandem_enter(m);
    tandem_leave(m); /* A nested section's end is no real one. */
    assert_ok(tandem_set_car(m, tandem_peek(m, 0), box(m, 3)));
    assert_int_equal(end_section(*state, &published), 2);
    assert_box(m, tandem_car(m, tandem_peek(m, 0)), 3);
}

static void a_write_at_any_depth_waits_for_the_end(void **state) {
    /* These lie on both sides of where strays begin, and of the ends of chunks. */
    static const size_t indexes[] = {0,    511,   512,   1023,       1024,       8191,
                                     8192, 16383, 16384, DEEP - 257, DEEP - 256, DEEP - 1};
    tandem_mutator *const m = enter_heap(*state, POISONING);
    uint64_t published = 0;
    push_nils(m, DEEP);
    end_section(*state, &published);
    for (size_t i = 0; i < COUNT(indexes); i++) {
        const size_t depth = DEEP - 1 - indexes[i];
        assert_ok(tandem_poke(m, depth, box(m, 0)));
        assert_ok(tandem_poke(m, depth, TANDEM_NIL));
        assert_int_equal(end_section(*state, &published), 0);
        assert_ok(tandem_poke(m, depth, box(m, 0)));
        assert_ok(tandem_poke(m, depth, box(m, i)));
        assert_int_equal(end_section(*state, &published), 1);
    }
    assert_ok(tandem_collect(m, TANDEM_COMPACT));
    for (size_t i = 0; i < COUNT(indexes); i++)
        assert_box(m, tandem_peek(m, DEEP - 1 - indexes[i]), i);
}

static void a_stray_too_many_is_published_at_once(void **state) {
    tandem_mutator *const m = enter_heap(*state, POISONING);
    uint64_t published = 0;
    push_nils(m, 1000);
    end_section(*state, &published);
    for (size_t i = 0; i < MOST_STRAYS + 3; i++)
        assert_ok(tandem_poke(m, 500 + i, box(m, i)));
    assert_int_equal(end_section(*state, &published), MOST_STRAYS + 3);
    for (size_t i = 0; i < MOST_STRAYS + 3; i++) {
        assert_box(m, tandem_peek(m, 500 + i), i);
        assert_ok(tandem_poke(m, 500 + i, box(m, i)));
    }
    while (tandem_listpdl_length(m) > 0)
        tandem_pop(m);
    assert_int_equal(end_section(*state, &published), 3);
}

static void a_long_run_of_pushes_settles_its_oldest(void **state) {
    tandem_mutator *const m = enter_heap(*state, POISONING);
    uint64_t published = 0;
    for (int keeps = 0; keeps <= 1; keeps++) {
        for (size_t i = 0; i < DEEP; i++)
            assert_ok(tandem_push(m, box(m, i)));
        if (keeps) {
            assert_int_equal(end_section(*state, &published), DEEP);
            assert_ok(tandem_collect(m, TANDEM_COMPACT));
        }
        for (size_t i = DEEP; i-- > 0;)
            assert_box(m, tandem_pop(m), i);
        if (!keeps)
            assert_in_range(end_section(*state, &published), DEEP - 16384, DEEP / 2);
    }
}

typedef struct {
    tandem_mutator *m;
    dice random;
    size_t numbers[DEEP];
    size_t length;
    size_t last_number;
} mirror;

static void change_at_random(mirror *self) {
    tandem_mutator *const m = self->m;
    const size_t count = dice_below(&self->random, (size_t)2 << dice_below(&self->random, 11));
    const size_t choice = dice_below(&self->random, 3);
    for (size_t i = 0; choice == 0 && i < count && self->length < DEEP; i++)
        assert_ok(tandem_push(m, box(m, self->numbers[self->length++] = ++self->last_number)));
    for (size_t i = 0; choice == 1 && i < count && self->length > 0; i++)
        assert_box(m, tandem_pop(m), self->numbers[--self->length]);
    for (size_t i = 0; choice == 2 && i < count % 50 && self->length > 0; i++) {
        const size_t depth = dice_skewed(&self->random, self->length);
        size_t *const expected = &self->numbers[self->length - 1 - depth];
        assert_box(m, tandem_peek(m, depth), *expected);
        assert_ok(tandem_poke(m, depth, box(m, *expected = ++self->last_number)));
    }
    /* This garbage keeps the nursery from being bypassed. */
    tandem_bytes(m, NULL, 2 * PAIR_BYTES * count % (32 * KIB));
}

static void random_changes_lose_nothing(void **state) {
    static mirror self;
    self = (mirror){.m = enter_heap(*state, POISONING), .random = seeded_dice()};
    uint64_t published = 0;
    for (size_t step = 0; step < 1000; step++) {
        change_at_random(&self);
        if (dice_one_in(&self.random, 4))
            end_section(*state, &published);
    }
    assert_ok(tandem_collect(self.m, TANDEM_COMPACT));
    while (self.length > 0)
        assert_box(self.m, tandem_pop(self.m), self.numbers[--self.length]);
    assert_in_range(published / PAIR_BYTES, self.last_number / 10, self.last_number - 1);
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        IN_BOTH_SYNCS(only_what_is_left_is_published),
        IN_BOTH_SYNCS(a_write_at_any_depth_waits_for_the_end),
        IN_BOTH_SYNCS(a_stray_too_many_is_published_at_once),
        IN_BOTH_SYNCS(a_long_run_of_pushes_settles_its_oldest),
        IN_BOTH_SYNCS(random_changes_lose_nothing),
    };
    return run_topic(argc, argv, tests, COUNT(tests));
}
