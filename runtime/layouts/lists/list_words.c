/* Compact lists and NQL cells: see list_word.h. Each word is marked by itself, so that a pointer
 * into a list keeps only what can be reached from there. */
#include "runtime/layouts/lists/linearize.h"
#include "runtime/layouts/prefetch.h"
#include "runtime/layouts/uniform.h"

enum {
    /* A longer sequence stacks fewer cells, and overruns a batch by more. */
    MOST_SLOTS_IN_SEQUENCE = 32,
    /* The count of spare words only guides the choice to compact, so a sample will do. */
    SAMPLE_WORDS = 64,
    SAMPLE_PERIOD = 1024
};

/* Goes on through the cells that follow in sequence, which saves stacking each. */
static inline size_t scan_list_word(trail *self) {
    const uint8_t colour = self->gcpdl->colour;
    word cell = self->current;
    mark_byte *mark = word_mark_of(cell);
    word bits = load_list_word(cell);
    if (has_predecessor(bits))
        follow(self, previous_word(cell), TAG_WORD);
    for (size_t slots = 0;; slots += 2) {
        follow(self, payload_of(bits), TAG_WORD);
        if (kind_of(bits) != WORD_GLUED)
            return slots;
        cell = next_word(cell);
        mark++;
        bits = load_list_word(cell);
        /* Nothing else leads to a link, so it is marked along with its cell. */
        if (kind_of(bits) == WORD_LINK) {
            store_mark(mark, colour);
            follow(self, payload_of(bits), TAG_WORD);
            return slots;
        }
        if (slots == MOST_SLOTS_IN_SEQUENCE || self->gcpdl->keys_are_awaited) {
            follow(self, cell, TAG_WORD);
            return slots;
        }
        if (load_mark(mark) & colour)
            return slots;
        store_mark(mark, colour);
        at_point(POINT_MARKED);
    }
}

static void trace_list_words(tracer *gcpdl) {
    trace_with_prefetch(gcpdl, TAG_WORD, is_list_word, scan_list_word);
}

/* This has no branch, since the kinds in a segment come in no order. */
static uint32_t is_spare(word bits, word spare_ending) {
    const word link_to_word = with_kind(WORD_LINK, TAG_WORD);
    return (uint32_t)(kind_of(bits) == WORD_SNAKE) | (uint32_t)(bits == spare_ending) |
           (uint32_t)((bits & (KIND_MASK | SETTLED | TANDEM_DETAIL_TAG_MASK)) == link_to_word);
}

static uint32_t estimate_spare(const arena *memory, const segment *swept) {
    const word spare_ending =
        with_kind(ends_without_link(segment_space(swept)) ? WORD_LINK : WORD_SNAKE, NIL);
    const uintptr_t start = segment_start(memory, swept);
    const mark_byte *const marks = word_mark_of(start);
    size_t spare = 0;
    for (size_t sample = 0; sample < WORDS_PER_SEGMENT; sample += SAMPLE_PERIOD)
        for (size_t i = sample; i < sample + SAMPLE_WORDS; i++)
            if (load_mark(&marks[i]))
                spare += is_spare(atomic_load_explicit(slots_of(start) + i, memory_order_relaxed),
                                  spare_ending);
    return (uint32_t)smaller(spare * SAMPLE_PERIOD / SAMPLE_WORDS, swept->live_cells);
}

static void sweep_list_words(const arena *memory, segment *swept, uint8_t colour, bool poison) {
    uniform_sweep(memory, swept, colour, poison);
    const extent words = cells_of(memory, swept);
    /* Even an empty segment may stay in its space, since a reservation can keep it. */
    if (swept->live_cells == 0) {
        shift_down_all(words);
        return;
    }
    swept->spare_cells = estimate_spare(memory, swept);
    if (swept->live_cells == WORDS_PER_SEGMENT)
        return;
    for (uintptr_t group = words.next; group < words.end; group += GEAR_WORDS * sizeof(word))
        if (load_mark_group(word_mark_of(group)) != colour * EACH_MARK_OF_GROUP)
            shift_down(group);
}

static void update_list_word(const arena *memory, const space *home, word pointer) {
    (void)home;
    /* This loops, since a list processor may change the control bits and keep the old address. */
    for (;;) {
        const word bits = load_list_word(pointer);
        const word current = normalize(memory, payload_of(bits));
        if (current == payload_of(bits) ||
            swap_list_word(pointer, bits, with_payload(bits, current)))
            return;
    }
}

static void update_list_words(const arena *memory, segment *updated, uint8_t colour) {
    uniform_update(memory, updated, colour, update_list_word);
}

static void each_list_word_reference(const arena *memory, word pointer, reference_visitor *visit,
                                     void *context) {
    (void)memory;
    const word bits = load_list_word(pointer);
    visit(context, 0, payload_of(bits));
    if (kind_of(bits) == WORD_GLUED)
        visit(context, 1, next_word(pointer));
    if (has_predecessor(bits))
        visit(context, 2, previous_word(pointer));
}

const space_methods list_word_methods = {
    .trace = trace_list_words,
    .sweep = sweep_list_words,
    .relocate = linearize,
    .rearranges = true,
    .update = update_list_words,
    .each_reference = each_list_word_reference,
};
