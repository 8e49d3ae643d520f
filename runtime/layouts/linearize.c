/* Copies the cells of condemned segments so that each lies after the one that leads to it, while
 * list processors read and write them. A stretch of a list moves within one munch:
 *
 *   1. Freeze its cells and their links. Any compare-and-swap on them now fails, so no write is
 *      lost, and whoever looks at such a cell waits for the munch.
 *   2. Write the copy, ending with a link to the rest of the list, which has yet to move.
 *   3. Turn each old cell into a snake. All list processors follow snakes, in every phase.
 *
 * The next stretch writes its first cell over that link, unless the link has been changed. No copy
 * can be reached before all of its stretch is written, and until an old cell is a snake it is
 * frozen, so nobody sees one cell under two names. What is held still, or finds no room, stays. */
#include "runtime/layouts/linearize.h"

#include "runtime/hashes.h"
#include "runtime/layouts/uniform.h"

#include <tandem/nql.h>

enum {
    /* A stretch ends at the first gear boundary past this, or with a longer strong run. */
    STRETCH_CELLS = 64,
    MOST_STRETCH_CELLS = STRETCH_CELLS + GEAR_WORDS + TANDEM_NQL_MAX_VECTOR
};

typedef struct {
    relocation *plan;
    word joint; /* the link that ends the list's previous stretch, or nil */
    word to;    /* where this stretch goes */
    size_t count;
    word cells[MOST_STRETCH_CELLS];
} linearizer;

static bool is_alive(word pointer) {
    return load_mark(word_mark_of(pointer)) != 0;
}

static word past_snakes(const relocation *plan, word value) {
    while (is_list_word(plan->memory, value)) {
        const word bits = load_list_word(value);
        if (kind_of(bits) != WORD_SNAKE)
            break;
        value = payload_of(bits);
    }
    return value;
}

static bool is_condemned_word(const relocation *plan, word value) {
    return tag_of(value) == TAG_WORD && is_condemned(plan->memory, value) &&
           space_of(plan->memory, value) == plan->home;
}

/* The first of a strong run, which may be of one cell, that has not been frozen or moved. */
static bool can_begin_run(word bits) {
    return is_cell(bits) && !(bits & (FROZEN | HAS_PREDECESSOR));
}

/* The granule marks of a segment of words are otherwise unused, and all zero. Here they have a bit
 * for each cell that some condemned cell leads to. */
static mark_byte *follower_bits(const relocation *plan, word cell, uint8_t *bit) {
    *bit = (uint8_t)(1 + address_of(cell) / sizeof(word) % 2);
    return granule_mark_of(plan->memory, cell);
}

static void note_follower(const relocation *plan, word cell) {
    if (!is_alive(cell) || kind_of(load_list_word(cell)) != WORD_GLUED)
        return;
    const word bits = load_list_word(next_word(cell));
    const word successor =
        past_snakes(plan, kind_of(bits) == WORD_LINK ? payload_of(bits) : next_word(cell));
    if (!is_condemned_word(plan, successor))
        return;
    uint8_t bit = 0;
    mark_byte *const followers = follower_bits(plan, successor, &bit);
    store_mark(followers, load_mark(followers) | bit);
}

static bool is_follower(const relocation *plan, word cell) {
    uint8_t bit = 0;
    return load_mark(follower_bits(plan, cell, &bit)) & bit;
}

/* Freezes a cell, if it is one and has a predecessor or not, as wanted. */
static bool freeze_cell(word cell, word predecessor) {
    for (;;) {
        const word bits = load_list_word(cell);
        if (!is_cell(bits) || (bits & (FROZEN | HAS_PREDECESSOR)) != predecessor)
            return false;
        if (swap_list_word(cell, bits, bits | FROZEN))
            return true;
    }
}

static void thaw(word pointer) {
    store_slot(slots_of(pointer), load_list_word(pointer) & ~FROZEN);
}

static word target_word(const linearizer *self, size_t index) {
    return self->to + index * sizeof(word);
}

/* After the freezing: hold_still sets the mark and then looks at the cell, so one of us yields. */
static bool may_move(const linearizer *self, size_t first) {
    for (size_t i = first; i < self->count; i++)
        if (atomic_load(word_mark_of(self->cells[i])) == MARK_HELD)
            return false;
    for (size_t i = first; i < self->count; i++)
        if (!hash_carry(self->plan->budget, self->cells[i], target_word(self, i)))
            return false;
    return true;
}

/* Adds a whole strong run to the stretch, or none of it. */
static bool freeze_run(linearizer *self, word cell) {
    const size_t first = self->count;
    for (word predecessor = 0; freeze_cell(cell, predecessor); predecessor = HAS_PREDECESSOR) {
        self->cells[self->count++] = cell;
        shift_down(cell);
        if (kind_of(load_list_word(cell)) != WORD_GLUED)
            break;
        cell = next_word(cell);
    }
    if (!may_move(self, first))
        while (self->count > first)
            thaw(self->cells[--self->count]);
    return self->count > first;
}

/* Of a frozen cell; NONE if it is LAST. */
static word freeze_rest(const relocation *plan, word cell) {
    if (kind_of(load_list_word(cell)) == WORD_LAST)
        return NONE;
    if (kind_of(load_list_word(next_word(cell))) != WORD_LINK)
        return past_snakes(plan, next_word(cell));
    return past_snakes(plan, payload_of(atomic_fetch_or(slots_of(next_word(cell)), FROZEN)));
}

static bool has_room(const linearizer *self, word cell) {
    /* One more word for a link. */
    return address_of(target_word(self, self->count + strong_run_length(cell) + 1)) <=
           self->plan->run.end;
}

static bool can_follow(const relocation *plan, word value) {
    return is_condemned_word(plan, value) && can_begin_run(load_list_word(value));
}

static bool is_long_enough(const linearizer *self) {
    return self->count >= STRETCH_CELLS + GEAR_WORDS ||
           (self->count >= STRETCH_CELLS && starts_group(target_word(self, self->count)));
}

/* Returns what follows the stretch. */
static word freeze_stretch(linearizer *self, word cell) {
    while (has_room(self, cell) && freeze_run(self, cell)) {
        cell = freeze_rest(self->plan, self->cells[self->count - 1]);
        if (is_long_enough(self) || !can_follow(self->plan, cell))
            break;
    }
    return cell;
}

/* A new word is written back to front: the first may replace a link that others are reading. */
static void write_copy(linearizer *self, word rest) {
    relocation *const plan = self->plan;
    const bool needs_link = rest != NONE && !(rest == NIL && ends_without_link(plan->home));
    const size_t words = self->count + needs_link;
    self->joint = needs_link ? target_word(self, self->count) : NIL;
    if (needs_link)
        store_slot(slots_of(self->joint), with_kind(WORD_LINK, SETTLED | rest));
    shift_up(self->to, words - 1);
    for (size_t i = 0; i < words; i++)
        store_mark(word_mark_of(target_word(self, i)), plan->colour);
    for (size_t i = self->count; i-- > 0;)
        store_slot(slots_of(target_word(self, i)),
                   with_kind(i + 1 < words ? WORD_GLUED : WORD_LAST,
                             load_list_word(self->cells[i]) & ~FROZEN));
    const uintptr_t end = address_of(target_word(self, words));
    plan->moved_bytes += end - plan->run.next;
    plan->run.next = end;
}

/* Chooses where the stretch goes. False if there is no room for it anywhere. */
static bool find_place(linearizer *self, word first) {
    relocation *const plan = self->plan;
    const word link = with_kind(WORD_LINK, SETTLED | first);
    self->to = self->joint;
    if (self->joint != NIL && has_room(self, first) &&
        swap_list_word(self->joint, link, link | FROZEN))
        return true;
    self->joint = NIL;
    for (;;) {
        self->to = plan->run.next + TAG_WORD;
        if (has_room(self, first))
            return true;
        if (!advance_target(plan))
            return false;
    }
}

/* Returns the cell to go on with, or nil. */
static word move_stretch(linearizer *self, word first) {
    relocation *const plan = self->plan;
    /* Counted before anything is frozen, so that whoever meets the stretch knows what to munch. */
    munch(plan->gc, stretch_munch(plan->home, atomic_fetch_add(&plan->home->stretches, 1) + 1));
    self->count = 0;
    const word rest = find_place(self, first) ? freeze_stretch(self, first) : NIL;
    if (self->count > 0)
        write_copy(self, rest);
    else if (self->joint != NIL)
        thaw(self->joint);
    for (size_t i = 0; i < self->count; i++)
        store_slot(slots_of(self->cells[i]), with_kind(WORD_SNAKE, target_word(self, i)));
    unmunch(plan->gc);
    return self->count > 0 && can_follow(plan, rest) ? rest : NIL;
}

static void move_lists(linearizer *self, const segment *condemned, bool heads_only) {
    const extent words = cells_of(self->plan->memory, condemned);
    for (word head = words.next + TAG_WORD; head < words.end; head = next_word(head)) {
        if (load_mark(word_mark_of(head)) != self->plan->colour ||
            !can_begin_run(load_list_word(head)) || (heads_only && is_follower(self->plan, head)))
            continue;
        self->joint = NIL;
        for (word cell = head; cell != NIL && !*self->plan->stopping;)
            cell = move_stretch(self, cell);
    }
}

/* Flags the snakes for update and frees the links, unless a cell that stays is glued to them. */
static void retire(const relocation *plan, const segment *condemned) {
    const extent words = cells_of(plan->memory, condemned);
    bool is_glued_to = false;
    for (word pointer = words.next + TAG_WORD; pointer < words.end; pointer = next_word(pointer)) {
        store_mark(granule_mark_of(plan->memory, pointer), 0);
        const word_kind kind = is_alive(pointer) ? kind_of(load_list_word(pointer)) : WORD_LAST;
        if (kind >= WORD_LINK && !is_glued_to)
            atomic_store_explicit(word_mark_of(pointer), kind == WORD_SNAKE ? MARK_MOVED : 0,
                                  memory_order_release);
        is_glued_to = kind == WORD_GLUED;
    }
}

void linearize(relocation *plan) {
    linearizer mover;
    mover.plan = plan;
    for (size_t i = 0; i < plan->condemned_count; i++) {
        const extent words = cells_of(plan->memory, plan->condemned[i]);
        for (word cell = words.next + TAG_WORD; cell < words.end; cell = next_word(cell))
            note_follower(plan, cell);
    }
    /* A list that is begun in its middle is cut there. Only circles have no head. */
    for (int heads_only = 1; heads_only >= 0; heads_only--)
        for (size_t i = 0; i < plan->condemned_count; i++)
            move_lists(&mover, plan->condemned[i], heads_only);
    for (size_t i = 0; i < plan->condemned_count; i++)
        retire(plan, plan->condemned[i]);
}
