/* Finding the free cells of a stretch, and making objects of any size: see allocator.h. */
#include "mutator/allocation/allocate.h"

#include "mutator/waiting/shortage.h"
#include "runtime/layouts/lists/list_word.h"
#include "runtime/layouts/uniform.h"
#include "runtime/memory/strips.h"
#include "runtime/os/poison.h"
#include "runtime/os/system.h"
#include "runtime/support/bitmap.h"

#include <string.h>

enum {
    /* A search of the freelist for more adjacent words would use it up, and seldom find them. */
    MOST_WORDS_FROM_HOLES = 32,
    /* One search of used cells supplies about this much. More would be wasted at a rewind. */
    MOST_SEARCHED_BYTES = 8 * 1024,
    /* Tenure marks scattered cells one by one, so a strip of them counts this much extra. */
    SCATTERED_SURCHARGE = 3 * MARKS_PER_STRIP * GRANULE_SIZE
};

tandem_status starve(tandem_mutator *m, const char *wanted, size_t bytes) {
    m->is_starved = true;
    owe_pacing(m);
    const shortage_cause cause = cause_of_shortage(m->collector, m, bytes);
    return fail(TANDEM_NO_MEMORY, "no memory for a %s of %zu bytes within max-heap=%zu: %s", wanted,
                bytes, m->heap->pool.limit_bytes, describe_shortage(m->collector, m, cause).text);
}

word out_of_memory(tandem_mutator *m, const space *home, size_t bytes) {
    starve(m, home->name, bytes);
    if (divide_up(bytes, SEGMENT_SIZE) > quota_room(home->quota))
        fail(TANDEM_NO_MEMORY, "no memory for a %s of %zu bytes within its space's maximum of %zu",
             home->name, bytes, home->quota->most * SEGMENT_SIZE);
    return NONE;
}

static void supply_run(tandem_mutator *m, const space *home, extent run) {
    m->supplies[home->id] = (supply){.next = run.next, .end = run.end};
    unpoison_memory(run.next, run.end - run.next);
    if (m->nursery.is_open && home->tag == TAG_WORD)
        m->nursery.surcharge_bytes += run.end - run.next; /* It has twice the marks. */
    if (!m->nursery.is_open && m->allocators[home->id].free_mark != 0)
        repaint_cells(&m->heap->memory, home, run, MARK_PRIVATE, 0);
}

static void supply_scattered(tandem_mutator *m, const space *home, const strip *from,
                             uint64_t cells) {
    m->supplies[home->id] =
        (supply){.scattered = cells, .origin = from->origin, .inset = from->inset};
    for (uint64_t rest = UNDER_ADDRESS_SANITIZER ? cells : 0; rest; rest &= rest - 1)
        unpoison_memory(cell_of_bit(home, from->origin, from->inset, __builtin_ctzll(rest)),
                        home->cell_size);
    if (m->nursery.is_open)
        m->nursery.surcharge_bytes += SCATTERED_SURCHARGE;
    else if (m->allocators[home->id].free_mark != 0)
        paint_cells(from, cells, 0);
}

/* Supplies a run of strips that are all free, or else the free cells of one. Returns false if the
 * rest of the stretch has none. */
static bool supply_from_strips(tandem_mutator *m, const space *home, extent *unsearched) {
    extent run = {unsearched->next, unsearched->next};
    for (extent rest = *unsearched; rest.next < rest.end;) {
        const strip next = take_strip(&m->heap->memory, home, &rest);
        const uint64_t cells = cells_marked(&next, m->allocators[home->id].free_mark);
        if (cells == next.cells) {
            run.end = rest.next;
            if (run.end - run.next >= MOST_SEARCHED_BYTES)
                break;
        } else if (run.next < run.end) {
            break;
        } else if (cells) {
            unsearched->next = rest.next;
            supply_scattered(m, home, &next, cells);
            at_point(POINT_RUN_FOUND);
            return true;
        } else {
            run.next = run.end = rest.next;
        }
    }
    unsearched->next = run.end;
    supply_run(m, home, run);
    return run.next < run.end;
}

/* List words are wanted side by side, and so always come in runs. */
static bool supply_from_stretch(tandem_mutator *m, const space *home) {
    allocator *const self = &m->allocators[home->id];
    if (!self->is_fresh && home->form != FORM_LIST_WORD)
        return supply_from_strips(m, home, &self->unsearched);
    const extent run = self->is_fresh
                           ? self->unsearched
                           : next_run(&m->heap->memory, home, &self->unsearched, self->free_mark);
    self->unsearched.next = run.end;
    supply_run(m, home, run);
    /* The words may have been a list in high gear before a rewind. */
    if (home->form == FORM_LIST_WORD && !self->is_fresh && self->free_mark != 0)
        shift_down_all(run);
    return run.next < run.end;
}

/* Replaces the supply, which the caller has done with. Returns false if there is no memory. */
static bool resupply(tandem_mutator *m, space *home, bool wants_long_run) {
    const allocator *const self = &m->allocators[home->id];
    m->supplies[home->id] = (supply){0};
    bitmap_put(m->nursery.touched.bits, home->id, true);
    for (;;) {
        nursery_mind_limit(m);
        if (self->unsearched.next == self->unsearched.end && !nursery_reuse_stretch(m, home) &&
            !(wants_long_run && quota_room(home->quota) > 0 && claim_segment(m, home)) &&
            !claim_stretch(m, home))
            return false;
        if (self->unsearched.next < self->unsearched.end && supply_from_stretch(m, home))
            return true;
    }
}

word allocate_from_new_supply(tandem_mutator *m, space *home) {
    return resupply(m, home, false) ? take_cell(m, home) : out_of_memory(m, home, home->cell_size);
}

word allocate_words(tandem_mutator *m, space *home, size_t count) {
    supply *const run = &m->supplies[home->id];
    const size_t bytes = count * sizeof(word);
    while (run->end - run->next < bytes) {
        /* Tenure cannot tell the words that are passed over from objects, so they become nil. */
        if (m->nursery.is_open && run->next < run->end)
            memset(words_of(run->next), 0, run->end - run->next);
        if (!resupply(m, home, count > MOST_WORDS_FROM_HOLES))
            return out_of_memory(m, home, bytes);
    }
    const word first = run->next + TAG_WORD;
    run->next += bytes;
    count_allocation(m, bytes);
    for (size_t i = 0; i < count && must_mark_births(m); i++)
        store_mark(word_mark_of(first) + i, m->colour);
    return first;
}

/* A large object is born public. */
static word allocate_large(tandem_mutator *m, space *home, size_t bytes) {
    const size_t span = divide_up(bytes, SEGMENT_SIZE);
    segment *const first = take_segments(m, home, span, &m->promise);
    if (!first)
        return out_of_memory(m, home, bytes);
    const word object = segment_start(&m->heap->memory, first) + home->tag;
    unpoison_memory(address_of(object), span * SEGMENT_SIZE);
    if (is_born_marked(m))
        store_mark(mark_of(&m->heap->memory, object), m->colour);
    space_adopt(home, &m->heap->memory, first, span, epoch_of(m->stamp));
    count_allocation(m, span * SEGMENT_SIZE);
    m->nursery.rewound_at += span * SEGMENT_SIZE;
    tell_pacer(m, span * SEGMENT_SIZE);
    return object;
}

bool could_ever_fit(const tandem_mutator *m, size_t count, size_t element_size) {
    size_t bytes = 0;
    if (!__builtin_mul_overflow(count, element_size, &bytes) &&
        bytes / SEGMENT_SIZE < m->heap->pool.limit_bytes / SEGMENT_COST)
        return true;
    fail(TANDEM_NO_MEMORY, "a size of %zu can never fit within max-heap=%zu", count,
         m->heap->pool.limit_bytes);
    return false;
}

static inline word allocate_sequence(tandem_mutator *m, uint32_t first_space, size_t length,
                                     size_t element_size) {
    if (length > LARGEST_CELL && !could_ever_fit(m, length, element_size))
        return NONE;
    const size_t bytes = sizeof(word) + length * element_size;
    const uint32_t size_class = size_class_of(bytes);
    space *const home = &m->heap->spaces[first_space + size_class];
    return size_class == LARGE_CLASS ? allocate_large(m, home, bytes) : allocate_cell(m, home);
}

word allocate_with_length(tandem_mutator *m, uint32_t first_space, size_t length,
                          size_t element_size) {
    const word object = allocate_sequence(m, first_space, length, element_size);
    if (object == NONE)
        return NONE;
    const segment *const span = segment_of(&m->heap->memory, object);
    for (size_t i = 0; i < length * element_size / SEGMENT_SIZE; i++)
        if (span[i].is_blank)
            arena_populate(&m->heap->memory, &span[i]);
    *words_of(object) = length;
    return object;
}

/* Blank segments are left untouched, so that the cost of their pages is spread over their use. */
static void clear_large(const arena *memory, word object, size_t bytes) {
    for (size_t offset = 0; offset < bytes; offset += SEGMENT_SIZE)
        if (!segment_of(memory, object + offset)->is_blank)
            memset(words_of(object + offset), 0, smaller(bytes - offset, SEGMENT_SIZE));
}

word allocate_zeros(tandem_mutator *m, uint32_t first_space, size_t length, size_t element_size) {
    const word object = allocate_sequence(m, first_space, length, element_size);
    if (object == NONE)
        return NONE;
    const size_t bytes = sizeof(word) + length * element_size;
    if (bytes > LARGEST_CELL)
        clear_large(&m->heap->memory, object, bytes);
    else
        memset(words_of(object), 0, bytes);
    *words_of(object) = length;
    return object;
}
