/* Compact lists and NQL cells: see list_word.h. Each word is marked by itself, so that a pointer
 * into a list keeps only what can be reached from there. */
#include "runtime/gcpdl.h"
#include "runtime/layouts/linearize.h"
#include "runtime/layouts/uniform.h"

static void trace_list_words(tracer *gcpdl) {
    const arena tables = *gcpdl->memory;
    const uint8_t colour = gcpdl->colour;
    word next = gcpop(gcpdl);
    for (size_t budget = tracer_batch(gcpdl); budget > 0; budget--) {
        if (!is_pointer(next) && is_list_word(&tables, tracer_top(gcpdl)))
            next = gcpop(gcpdl);
        if (!is_list_word(&tables, next))
            break;
        const word current = next;
        next = NIL;
        if (load_mark(word_mark_of(current)) & colour)
            continue;
        store_mark(word_mark_of(current), colour);
        at_point(POINT_MARKED);
        const word bits = load_list_word(current);
        next = payload_of(bits);
        if (has_predecessor(bits))
            tracer_visit(gcpdl, previous_word(current));
        if (kind_of(bits) != WORD_GLUED)
            continue;
        /* The element is traced first, so that the gcpdl does not grow with a list. */
        if (is_pointer(next))
            tracer_push(gcpdl, next_word(current));
        else
            next = next_word(current);
    }
    tracer_visit(gcpdl, next);
}

static bool is_spare(const space *home, word bits) {
    if (kind_of(bits) != WORD_LINK)
        return kind_of(bits) == WORD_SNAKE;
    const word rest = payload_of(bits);
    return !(bits & SETTLED) &&
           (tag_of(rest) == TAG_WORD || (rest == NIL && ends_without_link(home)));
}

static void sweep_list_words(const arena *memory, segment *swept, uint8_t colour, bool poison) {
    uniform_sweep(memory, swept, colour, poison);
    if (swept->live_cells == 0)
        return;
    const space *const home = segment_space(swept);
    const extent words = cells_of(memory, swept);
    uint32_t spare = 0;
    for (uintptr_t group = words.next; group < words.end; group += GEAR_WORDS * sizeof(word)) {
        const uint64_t marks = load_mark_group(word_mark_of(group));
        if (marks != colour * EACH_MARK_OF_GROUP)
            shift_down(group);
        for (size_t i = 0; marks && i < GEAR_WORDS; i++)
            if (load_mark(word_mark_of(group) + i))
                spare +=
                    is_spare(home, atomic_load_explicit(slots_of(group) + i, memory_order_relaxed));
    }
    swept->spare_cells = spare;
}

static void update_list_word(const arena *memory, const space *home, word pointer) {
    (void)home;
    /* A loop, since a list processor may change the control bits and keep the old address. */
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

const layout list_word_layout = {
    .next_run = uniform_next_run,
    .trace = trace_list_words,
    .sweep = sweep_list_words,
    .relocate = linearize,
    .rearranges = true,
    .update = update_list_words,
    .each_reference = each_list_word_reference,
};
