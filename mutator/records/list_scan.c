/* This is the list_scan of Fenichel (1970). A stack takes the place of his recursion, and the
 * walker's notes take the place of his marks. It reads an object's fields only when it enters the
 * object, so it follows what the visitor has stored by then, and a scan that stops early is short.
 */
#include "mutator/records/list_scan.h"

#include "mutator/checks.h"
#include "mutator/walk/fields.h"
#include "mutator/walk/walker.h"
#include "runtime/os/system.h"

/* A node's note has these bits. */
enum {
    IS_ENTERED = 1,
    IS_VISITED = 2
};

/* A pending word is a pointer to enter, or else this bit over a node whose children lie above it.
 */
#define AWAITS_VISIT (UINT64_C(1) << 63)
/* Such a node has this bit too if it was entered in place of a cell that it replaced. */
#define TOOK_OVER (UINT64_C(1) << 62)

/* This is not on the thread's stack, so that it can be freed after a longjmp out of the visitor. */
typedef struct scanner {
    walker walk;
    word_stack pending;
    uint32_t depth; /* The visitor runs in so many sections. */
    struct scanner *outer;
} scanner;

/* A cell and its heir are one pair, which is visited once. The heir's fields are its own, so it is
 * entered even if the cell was. */
static void inherit_visit(void *context, size_t replaced, size_t heir, bool is_new) {
    (void)is_new;
    const scanner *const self = context;
    *walker_note(&self->walk, heir) |= *walker_note(&self->walk, replaced) & IS_VISITED;
}

static bool push_pending(scanner *self, word pushed) {
    return walker_require(&self->walk, word_stack_push(&self->pending, pushed));
}

static bool push_child(void *context, field_role role, word value) {
    return role != FIELD_STRONG || !is_pointer(value) || push_pending(context, value);
}

static void reverse_from(word_stack *stack, size_t first) {
    for (size_t end = stack->count; first + 1 < end; first++, end--) {
        const word swapped = stack->words[first];
        stack->words[first] = stack->words[end - 1];
        stack->words[end - 1] = swapped;
    }
}

/* Sets a bit of the node's note, and returns whether it was clear. */
static bool note_first(scanner *self, size_t node, word bit) {
    word *const note = walker_note(&self->walk, node);
    const bool was_clear = !(*note & bit);
    *note |= bit;
    return was_clear;
}

static void enter(scanner *self, size_t node, word bits) {
    if (node == NO_NODE || !note_first(self, node, IS_ENTERED) ||
        !push_pending(self, node | AWAITS_VISIT | bits))
        return;
    if (type_of(self->walk.m, walker_object(&self->walk, node)) == TANDEM_TYPE_STACK) {
        self->walk.status =
            fail(TANDEM_BAD_ARGUMENT, "tandem_list_scan: a stack cannot be scanned");
        return;
    }
    const size_t first_child = self->pending.count;
    each_field(self->walk.m, walker_object(&self->walk, node), VIEW_KEPT, push_child, self);
    /* The first child goes on top, so that the children are entered in order. */
    reverse_from(&self->pending, first_child);
}

/* Returns the node to visit, now that the children of a pending one are done, or NO_NODE. If that
 * has been replaced meanwhile, the visit falls to its heir, after the heir's children. A visit is
 * put off in this way only once, so that the scan ends. */
static size_t node_to_visit(scanner *self, word pending) {
    const size_t node = pending & ~(AWAITS_VISIT | TOOK_OVER);
    walker_catch_up(&self->walk);
    const size_t survivor = walker_survivor(&self->walk, node);
    const bool is_entered = *walker_note(&self->walk, survivor) & IS_ENTERED;
    if (survivor != node && (is_entered || !(pending & TOOK_OVER))) {
        enter(self, survivor, TOOK_OVER);
        return NO_NODE;
    }
    return self->walk.status == TANDEM_OK && note_first(self, survivor, IS_VISITED) ? survivor
                                                                                    : NO_NODE;
}

void end_scans(tandem_mutator *m, uint32_t depth) {
    while (m->scans && m->scans->depth > depth) {
        scanner *const ended = m->scans;
        m->scans = ended->outer;
        walker_free(&ended->walk);
        word_stack_free(&ended->pending);
        system_free(ended);
    }
}

tandem_status tandem_list_scan(tandem_mutator *m, tandem_value root, tandem_scan_visitor *visit,
                               void *context) {
    const tandem_status status = admit_to_store(m, __func__, root);
    if (status != TANDEM_OK)
        return status;
    if (!visit)
        return MISUSE(m, __func__, "the visitor is NULL");
    scanner *const self = allocate_scratch(1, sizeof *self);
    if (!self)
        return TANDEM_NO_MEMORY;
    /* The section is nested, so that a yield in the visitor does not end the values stacked here.
     */
    tandem_enter(m);
    const uint32_t depth = m->depth;
    *self = (scanner){.walk = {.m = m, .on_merge = inherit_visit, .context = self},
                      .depth = depth,
                      .outer = m->scans};
    m->scans = self;
    bool goes_on = push_child(self, FIELD_STRONG, stored_form(root));
    while (goes_on && self->walk.status == TANDEM_OK && self->pending.count > 0) {
        const word top = self->pending.words[--self->pending.count];
        if (!(top & AWAITS_VISIT)) {
            enter(self, walker_meet(&self->walk, top), 0);
            continue;
        }
        const size_t node = node_to_visit(self, top);
        if (node != NO_NODE)
            goes_on = visit(m, loose(m, walker_object(&self->walk, node)), context);
        /* Such an unwinding has freed this scan, and has left its section too. */
        if (!m->scans || m->scans->depth < depth)
            return MISUSE(m, __func__, "the visitor unwound past its own scan, and then returned");
    }
    const tandem_status outcome = self->walk.status;
    end_scans(m, depth - 1);
    tandem_leave(m);
    return outcome;
}
