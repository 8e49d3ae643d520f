#include "runtime/marking/weak.h"

#include "runtime/layouts/lists/list_word.h"

word past_dead_snakes(const arena *memory, word value, uint8_t colour) {
    while (is_list_word(memory, value) && !is_marked(memory, value, colour)) {
        const word bits = load_list_word(value);
        if (kind_of(bits) != WORD_SNAKE)
            break;
        value = payload_of(bits);
    }
    return value;
}

word survivor(const arena *memory, word value, uint8_t colour) {
    value = past_dead_snakes(memory, value, colour);
    return !is_pointer(value) || is_marked(memory, value, colour) ? value : NIL;
}

void forget_if_dead(const arena *memory, slot *weak, uint8_t colour) {
    word target = load_slot(weak);
    const word remaining = survivor(memory, target, colour);
    if (remaining == target)
        return;
    /* The heir of a snake may lie in a segment that the holder's did not point into. */
    if (remaining != NIL)
        remove_trait(memory, (word)weak, TRAIT_SUMMARIZED);
    atomic_compare_exchange_strong(weak, &target, remaining);
}

slot *weak_link_of(const arena *memory, word holder) {
    return slots_of(holder) + bytes_in_cell(segment_of(memory, holder)) / sizeof(word) - 1;
}

bool tracer_list_weak_holder(tracer *self, word holder) {
    word unlisted = 0;
    if (!atomic_compare_exchange_strong(weak_link_of(self->memory, holder), &unlisted,
                                        self->weak_holders ? self->weak_holders : END_OF_HOLDERS))
        return false;
    self->weak_holders = holder;
    return true;
}

void tracer_take_lists(tracer *self, tracer *other) {
    while (is_pointer(other->weak_holders)) {
        const word holder = other->weak_holders;
        other->weak_holders = atomic_exchange(weak_link_of(self->memory, holder), 0);
        tracer_list_weak_holder(self, holder);
    }
    while (other->undecided != NIL) {
        const word ephemeron = other->undecided;
        other->undecided = words_of(ephemeron)[EPHEMERON_NEXT_WAITING];
        words_of(ephemeron)[EPHEMERON_NEXT_WAITING] = self->undecided;
        self->undecided = ephemeron;
    }
}

void tracer_forget_dead(tracer *self) {
    at_point(POINT_LATCH_CLOSED);
    for (word holder = self->weak_holders; is_pointer(holder);) {
        space_of(self->memory, holder)->methods->forget_dead(self->memory, holder, self->colour);
        slot *const link = weak_link_of(self->memory, holder);
        holder = load_slot(link);
        store_slot(link, 0);
    }
    self->weak_holders = NIL;
}
