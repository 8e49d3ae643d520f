/* verify=on: a second trace, with its own marks and stack, that reports the first bad pointer and
 * its holder. It runs beside the program, so it can miss a fault but cannot invent one. Its memory
 * does not count toward max-heap. */
#include "phases/cycle.h"

#include "runtime/error.h"
#include "runtime/os/system.h"
#include "runtime/roots/root_scan.h"
#include "runtime/support/bitmap.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    uint64_t *words;
    size_t capacity;
} word_array;

typedef struct {
    const cycle *cycle;
    bool expects_marks; /* objects born since the update state began have none */
    word_array seen;    /* a bit for each word */
    word_array pending;
    size_t pending_count;
    word holder; /* NIL while in the roots */
    const root_scan *roots;
    char fault[256];
} verifier;

static bool make_room(word_array *array, size_t index) {
    if (index < array->capacity)
        return true;
    const size_t capacity = 2 * index + 1024;
    uint64_t *const words = system_allocate(alignof(uint64_t), capacity * sizeof *words);
    if (!words)
        return false;
    if (array->words)
        memcpy(words, array->words, array->capacity * sizeof *words);
    system_free(array->words);
    *array = (word_array){words, capacity};
    return true;
}

static const char *defect_of(const verifier *self, word value) {
    const arena *const memory = &self->cycle->heap->memory;
    if (!is_pointer(value))
        return "poison, read from a freed object";
    if (!arena_contains(memory, value))
        return "a pointer outside the heap";
    const space *const home = space_of(memory, value);
    if (!home)
        return "a stale pointer into a free segment";
    if (self->holder != NIL && is_pure(memory, self->holder) && !is_pure(memory, value) &&
        home->type != TANDEM_TYPE_SYMBOL)
        return "a pointer out of pure space";
    if (home->tag != tag_of(value) ||
        offset_in_span(memory, address_of(value)) % home->cell_size != 0)
        return "a stale pointer to no object of its type";
    const uint8_t mark = load_mark(mark_of(memory, value));
    if (mark == MARK_PRIVATE)
        return "a pointer to a private object, which its thread will reuse";
    if (mark == MARK_MOVED)
        return "a stale pointer to a relocated object";
    if (!(mark & (self->cycle->colour | MARK_HELD)) &&
        (self->expects_marks || is_condemned(memory, value)))
        return "a pointer to a lost (unmarked) object";
    return NULL;
}

static void describe(verifier *self, size_t index, word value, const char *defect) {
    char holder[96];
    if (self->holder != NIL)
        (void)snprintf(holder, sizeof holder, "field %zu of the %s at %#" PRIxPTR, index,
                       space_of(&self->cycle->heap->memory, self->holder)->name,
                       address_of(self->holder));
    else if (self->roots->owner)
        (void)snprintf(holder, sizeof holder, "slot %zu of listpdl %" PRIu32,
                       self->roots->index + index, self->roots->owner->number);
    else
        (void)snprintf(holder, sizeof holder, "the root at %p",
                       (void *)&self->roots->slots.first[index]);
    (void)snprintf(self->fault, sizeof self->fault, "%s holds %#" PRIxPTR ", %s", holder, value,
                   defect);
}

static void check_reference(void *context, size_t index, word value) {
    verifier *const self = context;
    if (self->fault[0] || (!is_pointer(value) && value != POISON))
        return;
    const char *const defect = defect_of(self, value);
    if (defect) {
        describe(self, index, value, defect);
        return;
    }
    const size_t number = (value - self->cycle->heap->memory.base) / sizeof(word);
    if (!make_room(&self->seen, number / 64) || !make_room(&self->pending, self->pending_count)) {
        (void)snprintf(self->fault, sizeof self->fault, "the verifier itself ran out of memory");
    } else if (!bitmap_test(self->seen.words, number)) {
        bitmap_put(self->seen.words, number, true);
        self->pending.words[self->pending_count++] = value;
    }
}

static void retrace(verifier *self) {
    const heap *const checked = self->cycle->heap;
    root_scan scan = root_scan_begin(checked);
    for (self->roots = &scan; root_scan_open(&scan); root_scan_close(&scan))
        for (size_t i = 0; i < scan.slots.count; i++)
            check_reference(self, i, root_scan_value(&scan, i));
    self->roots = NULL;

    while (self->pending_count > 0 && !self->fault[0]) {
        self->holder = self->pending.words[--self->pending_count];
        const space *const home = space_of(&checked->memory, self->holder);
        if (home->methods->each_reference)
            home->methods->each_reference(&checked->memory, self->holder, check_reference, self);
    }
}

void verify(cycle *self, const char *after) {
    verifier state = {.cycle = self, .expects_marks = self->condemned_count == 0};
    retrace(&state);
    system_free(state.seen.words);
    system_free(state.pending.words);
    if (state.fault[0])
        report_misuse(&self->heap->config, "verify", "after %s, %s", after, state.fault);
}
