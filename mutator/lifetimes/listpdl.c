/* The listpdl where the inline paths do not serve, and the settling of its loose slots. */
#include "mutator/lifetimes/listpdl.h"

#include "mutator/allocation/claim.h"
#include "mutator/checks.h"

enum {
    /* A pop below the loose slots counts so many more as loose. More would make fewer calls, and
     * give a section's end more to read. */
    LOOSENED_AT_ONCE = 32,
    /* A write this near the loose slots joins them, and one further down is a stray. */
    MOST_LOOSENED_FOR_WRITE = 256
};

static slot *slot_at(const tandem_mutator *m, size_t index) {
    return listpdl_slot(m->pdl.current, index);
}

static void open_gate_in_section(tandem_mutator *m) {
    if (!TANDEM_CHECKED && m->depth > 0)
        open_listpdl_gate(m);
}

/* Shows the inline paths the chunk that has this index. */
static void aim_at(tandem_mutator *m, size_t index) {
    const size_t chunk = listpdl_chunk_of(index);
    m->pdl.chunk_first = listpdl_chunk_start(chunk);
    m->pdl.chunk_end = listpdl_chunk_start(chunk + 1);
    m->gates.listpdl.origin = (uintptr_t)slot_at(m, index) - index * sizeof(slot);
    m->gates.listpdl.base = (uintptr_t)slot_at(m, 0);
    open_gate_in_section(m);
}

void use_listpdl(tandem_mutator *m, listpdl *pdl) {
    INVARIANT(only_the_current_listpdl_is_loose,
              !m->pdl.has_changed && pdl_length(m) == m->pdl.loose_from);
    m->pdl.current = pdl;
    m->gates.listpdl.identity = (uintptr_t)pdl;
    m->gates.listpdl.length = m->pdl.loose_from = listpdl_length(pdl);
    if (pdl->capacity > 0) {
        aim_at(m, excess(pdl_length(m), 1));
    } else {
        m->pdl.chunk_first = m->pdl.chunk_end = 0;
        open_gate_in_section(m);
    }
}

static void loosen_from(tandem_mutator *m, size_t index) {
    m->pdl.loose_from = smaller(m->pdl.loose_from, index);
    m->pdl.has_changed = true;
}

static void settle_slot(tandem_mutator *m, slot *target, size_t *budget) {
    const word contents = atomic_load_explicit(target, memory_order_relaxed);
    if (!(contents & LOOSE))
        return;
    const word value = contents & ~LOOSE;
    if (is_private(m, value)) {
        const uint64_t before = m->published_bytes;
        publish_within(m, value, budget);
        m->nursery.sampled_listpdl_bytes += m->published_bytes - before;
    }
    store_slot(target, is_pointer(value) ? prepare_store(m, value) : value);
}

static void settle_up_to(tandem_mutator *m, size_t end, size_t *budget) {
    while (m->pdl.loose_from < end) {
        const size_t first = m->pdl.loose_from;
        m->pdl.loose_from = smaller(end, listpdl_chunk_start(listpdl_chunk_of(first) + 1));
        slot *const slots = slot_at(m, first);
        for (size_t i = 0; i < m->pdl.loose_from - first; i++)
            settle_slot(m, &slots[i], budget);
    }
}

void settle_loose_slots(tandem_mutator *m) {
    listpdl *const pdl = m->pdl.current;
    size_t budget = WALK_BUDGET;
    settle_up_to(m, pdl_length(m), &budget);
    for (; m->pdl.stray_count > 0; m->pdl.stray_count--) {
        const size_t index = m->pdl.strays[m->pdl.stray_count - 1];
        if (index < pdl_length(m))
            settle_slot(m, slot_at(m, index), &budget);
    }
    /* The length goes last, since what a slot held before may have been freed long ago. */
    listpdl_set_length(pdl, pdl_length(m));
    m->pdl.has_changed = false;
    /* A promise that pays for a chunk again must have had a chunk's worth of pushes for it. */
    if (listpdl_is_oversized(pdl))
        listpdl_shrink(pdl, &m->heap->pool, m->promise > 0 ? LISTPDL_LARGEST_CHUNK : 0);
}

static void write_loose(slot *target, word value) {
    at_point(POINT_STORING);
    atomic_store_explicit(target, value | LOOSE, memory_order_relaxed);
}

static bool grow(tandem_mutator *m) {
    listpdl *const pdl = m->pdl.current;
    const size_t before = pdl->capacity;
    if (!listpdl_grow(pdl, &m->heap->pool, &m->promise))
        return false;
    /* Only a cycle frees the chunks of a stack that has been dropped. */
    if (pdl != &m->processor->listpdl)
        tell_pacer(m, (pdl->capacity - before) * sizeof(slot));
    return true;
}

tandem_status push(tandem_mutator *m, word value) {
    const size_t length = pdl_length(m);
    if (length == m->pdl.current->capacity && !grow(m))
        return starve(m, "listpdl", (length + 1) * sizeof(slot));
    if (length - m->pdl.loose_from >= MOST_LOOSE_SLOTS) {
        size_t budget = WALK_BUDGET;
        settle_up_to(m, m->pdl.loose_from + MOST_LOOSE_SLOTS / 4, &budget);
        m->pdl.has_changed = true;
    }
    write_loose(slot_at(m, length), value);
    m->gates.listpdl.length = length + 1;
    aim_at(m, length);
    return TANDEM_OK;
}

void pop_items(tandem_mutator *m, size_t count) {
    if (count == 0)
        return;
    const size_t length = m->gates.listpdl.length -= count;
    if (length < m->pdl.loose_from)
        loosen_from(m, excess(length, LOOSENED_AT_ONCE));
    aim_at(m, excess(length, 1));
}

void poke(tandem_mutator *m, size_t depth, word value) {
    const size_t index = pdl_length(m) - 1 - depth;
    slot *const target = slot_at(m, index);
    if (index >= m->pdl.loose_from || (load_slot(target) & LOOSE)) {
        write_loose(target, value);
    } else if (depth < MOST_LOOSENED_FOR_WRITE) {
        loosen_from(m, index);
        write_loose(target, value);
        aim_at(m, pdl_length(m) - 1);
    } else if (m->pdl.stray_count < MOST_STRAYS) {
        m->pdl.strays[m->pdl.stray_count++] = index;
        m->pdl.has_changed = true;
        write_loose(target, value);
    } else {
        store_slot(target, prepare_store(m, value));
    }
}

bool pdl_reaches(const tandem_mutator *m, const char *function, size_t depth) {
    if (depth < pdl_length(m))
        return true;
    if (pdl_length(m) == 0)
        MISUSE(m, function, "the listpdl is empty");
    else
        MISUSE(m, function, "depth %zu is out of range for a listpdl of length %zu", depth,
               pdl_length(m));
    return false;
}

tandem_status tandem_detail_push(tandem_mutator *m, tandem_value v) {
    const tandem_status status = admit_to_store(m, "tandem_push", v);
    return status == TANDEM_OK ? push(m, stored_form(v)) : status;
}

static tandem_value peek_checked(tandem_mutator *m, const char *function, size_t depth) {
    return in_section(m, function) && pdl_reaches(m, function, depth) ? loose(m, peek(m, depth))
                                                                      : TANDEM_NONE;
}

tandem_value tandem_detail_pop(tandem_mutator *m) {
    const tandem_value top = peek_checked(m, "tandem_pop", 0);
    pop_items(m, !tandem_is_none(top));
    return top;
}

tandem_value tandem_detail_peek(tandem_mutator *m, size_t depth) {
    return peek_checked(m, "tandem_peek", depth);
}

tandem_status tandem_detail_poke(tandem_mutator *m, size_t depth, tandem_value v) {
    const char *const function = "tandem_poke";
    if (!in_section(m, function) || !pdl_reaches(m, function, depth))
        return TANDEM_BAD_ARGUMENT;
    const tandem_status status = admit_to_store(m, function, v);
    if (status == TANDEM_OK)
        poke(m, depth, stored_form(v));
    return status;
}

size_t tandem_detail_listpdl_length(tandem_mutator *m) {
    return in_section(m, "tandem_listpdl_length") ? pdl_length(m) : 0;
}

static bool admit_index(const tandem_mutator *m, const char *function, size_t index) {
    if (!in_section(m, function))
        return false;
    if (index < pdl_length(m))
        return true;
    MISUSE(m, function, "index %zu is out of range for a listpdl of length %zu", index,
           pdl_length(m));
    return false;
}

tandem_value tandem_detail_listpdl_get(tandem_mutator *m, size_t index) {
    return admit_index(m, "tandem_listpdl_get", index)
               ? loose(m, peek(m, pdl_length(m) - 1 - index))
               : TANDEM_NONE;
}

tandem_status tandem_detail_listpdl_set(tandem_mutator *m, size_t index, tandem_value v) {
    const char *const function = "tandem_listpdl_set";
    if (!admit_index(m, function, index))
        return TANDEM_BAD_ARGUMENT;
    const tandem_status status = admit_to_store(m, function, v);
    if (status == TANDEM_OK)
        poke(m, pdl_length(m) - 1 - index, stored_form(v));
    return status;
}

void tandem_detail_listpdl_truncate(tandem_mutator *m, size_t length) {
    const char *const function = "tandem_listpdl_truncate";
    if (!in_section(m, function))
        return;
    if (length <= pdl_length(m))
        pop_items(m, pdl_length(m) - length);
    else
        MISUSE(m, function, "a listpdl of length %zu cannot be cut to %zu", pdl_length(m), length);
}
