/* List processors find, make and change list words here, beside the linearizer. The models are
 * linearize.pml and gears.pml. */
#include "mutator/lists/list_cells.h"

#include "mutator/allocation/allocate.h"
#include "mutator/bibop/boxes.h"
#include "mutator/checks.h"
#include "mutator/objects/identity.h"
#include "mutator/walk/replacements.h"
#include "runtime/layouts/halves/halves.h"
#include "runtime/layouts/lists/linearize.h"
#include "runtime/memory/hashes.h"

static void await_convoy(tandem_mutator *m, word pointer) {
    const space *const home = space_of(&m->heap->memory, pointer);
    munch_counting_stall(m, convoy_munch(home, atomic_load(&home->convoys)));
    let_go(m);
}

list_cell find_cell_slowly(tandem_mutator *m, word pointer) {
    for (;;) {
        const word bits = load_list_word(pointer);
        if (kind_of(bits) == WORD_SNAKE) {
            pointer = payload_of(bits);
        } else if (bits & FROZEN) {
            await_convoy(m, pointer);
        } else {
            INVARIANT(pointers_lead_to_cells, is_cell(bits));
            return (list_cell){pointer, bits};
        }
    }
}

word tagged_contents(tandem_mutator *m, word bits) {
    if (tag_of(bits) != TAG_FIXNUM)
        return unboxed(m, payload_of(bits));
    return (word)((int64_t)(bits << (64 - TAGS_SHIFT)) >> (64 - TAGS_SHIFT)) & VALUE_MASK;
}

/* Ends a new list of n cells, whose words hold their elements and no kind yet. */
static inline word glue_up(tandem_mutator *m, word first, size_t n, size_t words, word rest) {
    for (size_t i = 0; i + 1 < words; i++)
        words_of(first)[i] = with_kind(WORD_GLUED, words_of(first)[i]);
    if (words > n)
        words_of(first)[n] = with_kind(WORD_LINK, prepare_field(m, first, rest));
    return first;
}

static size_t words_for(const space *home, size_t n, word rest) {
    return n + !(rest == NIL && ends_without_link(home));
}

word cons_list_words(tandem_mutator *m, space *home, word element, word rest) {
    const size_t words = words_for(home, 1, rest);
    const word first = allocate_words(m, home, words);
    if (first == NONE)
        return NONE;
    fill_field(m, first, 0, element);
    return glue_up(m, first, 1, words, rest);
}

word make_list_words(tandem_mutator *m, space *home, size_t n, const tandem_value *items,
                     word rest) {
    while (n > 0) {
        const size_t count = smaller(n, WORDS_PER_SEGMENT - 1);
        const size_t words = words_for(home, count, rest);
        const word first = allocate_words(m, home, words);
        if (first == NONE)
            return NONE;
        n -= count;
        for (size_t i = 0; i < count; i++)
            fill_field(m, first, i, stored_form(items[n + i]));
        shift_up(first, words - 1);
        rest = glue_up(m, first, count, words, rest);
    }
    return rest;
}

static bool is_pure_cell(const tandem_mutator *m, list_cell cell) {
    return is_pure(&m->heap->memory, cell.address);
}

bool fits_under_tags(word value) {
    return value == NIL || is_pointer(value) || is_fixnum_within(value, TAGGED_FIXNUM_BITS);
}

tandem_status rewrite_cell(tandem_mutator *m, word pointer, word contents, word changed_tags,
                           word tags) {
    for (;;) {
        const list_cell cell = find_cell(m, pointer);
        if (is_pure_cell(m, cell))
            return TANDEM_BAD_ARGUMENT;
        const word new_tags = (tags_of(cell.bits) & ~changed_tags) | tags;
        word payload = contents == NONE ? contents_of(m, cell.bits) : contents;
        if (new_tags && !fits_under_tags(payload) &&
            (payload = allocate_raw_word(m, BOX_SPACE, payload)) == NONE)
            return TANDEM_NO_MEMORY;
        const word control =
            (cell.bits & (KIND_MASK | HAS_PREDECESSOR)) | new_tags | (new_tags ? TAGGED : 0);
        if (swap_list_word(cell.address, cell.bits,
                           with_payload(control, prepare_component(m, cell.address, payload))))
            return TANDEM_OK;
    }
}

/* Returns the cell at a moment when its successor had no predecessor, as it never will again. */
static list_cell weaken_glue_after(tandem_mutator *m, word pointer) {
    for (;;) {
        const list_cell cell = find_cell(m, pointer);
        if (kind_of(cell.bits) == WORD_LAST || is_pure_cell(m, cell))
            return cell;
        const word next = load_list_word(next_word(cell.address));
        if (!has_predecessor(next) ||
            (!(next & FROZEN) &&
             swap_list_word(next_word(cell.address), next, next & ~HAS_PREDECESSOR))) {
            shift_down(cell.address);
            return cell;
        }
    }
}

static bool is_strongly_glued(list_cell cell) {
    return kind_of(cell.bits) == WORD_GLUED &&
           has_predecessor(peek_list_word(next_word(cell.address)));
}

tandem_status forget_successor(tandem_mutator *m, word pointer) {
    for (;;) {
        const list_cell cell = weaken_glue_after(m, pointer);
        if (is_pure_cell(m, cell))
            return TANDEM_BAD_ARGUMENT;
        INVARIANT(the_predecessor_goes_first, !is_strongly_glued(cell));
        INVARIANT(a_cut_shifts_down, RELAXED(gear_of(cell.address)) != GEAR_HIGH);
        if (swap_list_word(cell.address, cell.bits, with_kind(WORD_LAST, cell.bits)))
            return TANDEM_OK;
    }
}

tandem_status forget_predecessor(tandem_mutator *m, word pointer) {
    for (;;) {
        const list_cell cell = find_cell(m, pointer);
        if (is_pure_cell(m, cell))
            return TANDEM_BAD_ARGUMENT;
        if (swap_list_word(cell.address, cell.bits, cell.bits & ~HAS_PREDECESSOR))
            return TANDEM_OK;
    }
}

/* The cell is pushed too, for the sake of ephemerons that await it. */
static bool make_snake(tandem_mutator *m, list_cell cell, word heir, bool is_extension) {
    INVARIANT(replace_munches, has_munched(&m->processor->sync, REPLACE_MUNCH));
    INVARIANT(snakes_make_no_loop, heir != cell.address);
    announce_replacement(m, cell.address, is_extension ? heir : NIL);
    shade(m, cell.address);
    return swap_list_word(cell.address, cell.bits,
                          with_kind(WORD_SNAKE, prepare_component(m, cell.address, heir)));
}

tandem_status isolate_and_replace(tandem_mutator *m, word pointer, word heir) {
    for (bool replaced = false; !replaced;) {
        const list_cell cell = weaken_glue_after(m, pointer);
        if (is_pure_cell(m, cell))
            return TANDEM_BAD_ARGUMENT;
        heir = find_cell(m, heir).address;
        if (heir == cell.address) {
            replaced = swap_list_word(cell.address, cell.bits,
                                      with_kind(WORD_LAST, cell.bits & ~HAS_PREDECESSOR));
            continue;
        }
        /* A snake that ends at a cell other than its own start closes no loop. Only Replace could
         * lead the heir back here meanwhile, and that needs the munch. */
        munch_counting_stall(m, REPLACE_MUNCH);
        const word heir_bits = load_list_word(heir);
        replaced = is_cell(heir_bits) && !(heir_bits & FROZEN) && make_snake(m, cell, heir, false);
        let_go(m);
    }
    return TANDEM_OK;
}

/* RPLACD by Replace: the cell gives way to one with the same contents, tags and hash, and a link.
 * TANDEM_BAD_STATE if the cell has changed since it was found. */
static tandem_status replace_with_extension(tandem_mutator *m, list_cell cell, word rest) {
    space *const home = space_of(&m->heap->memory, cell.address);
    const word extension = allocate_words(m, home, 2);
    if (extension == NONE)
        return TANDEM_NO_MEMORY;
    *words_of(extension) = with_payload(cell.bits & ~HAS_PREDECESSOR,
                                        prepare_field(m, extension, payload_of(cell.bits)));
    glue_up(m, extension, 1, 2, rest);
    /* Whatever can fail comes before the glue is touched. The hash is carried again below, in case
     * it is taken meanwhile. */
    if (!hash_carry(&m->heap->pool, cell.address, extension, &m->promise))
        return starve_for_hashes(m, home);
    if (weaken_glue_after(m, cell.address).address != cell.address)
        return TANDEM_BAD_STATE;

    munch_counting_stall(m, REPLACE_MUNCH);
    const bool has_hash_room = hash_carry(&m->heap->pool, cell.address, extension, &m->promise);
    const bool replaced = has_hash_room && make_snake(m, cell, extension, true);
    let_go(m);
    if (!has_hash_room)
        return starve_for_hashes(m, home);
    return replaced ? TANDEM_OK : TANDEM_BAD_STATE;
}

tandem_status set_rest(tandem_mutator *m, word pointer, word rest) {
    for (;;) {
        const list_cell cell = find_cell(m, pointer);
        if (is_pure_cell(m, cell))
            return TANDEM_BAD_ARGUMENT;
        const word next =
            kind_of(cell.bits) == WORD_GLUED ? load_list_word(next_word(cell.address)) : cell.bits;
        /* Replace costs a cell its predecessor, and whether there is a link must not show. */
        if (kind_of(next) == WORD_LINK && (rest == NIL || !has_predecessor(cell.bits))) {
            /* A frozen link's cell is frozen too, or the next convoy is taking its place. */
            if (next & FROZEN)
                await_convoy(m, cell.address);
            else if (swap_list_word(next_word(cell.address), next,
                                    with_kind(WORD_LINK, prepare_component(m, cell.address, rest))))
                return TANDEM_OK;
            continue;
        }
        if (rest == NIL && is_nql_cell(m, cell.address))
            return forget_successor(m, cell.address);
        const tandem_status status = replace_with_extension(m, cell, rest);
        if (status != TANDEM_BAD_STATE)
            return status;
    }
}
