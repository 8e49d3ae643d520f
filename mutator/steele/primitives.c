/* These are the list processing primitives of section 6 of Steele (1975). */
#include "mutator/allocation/allocate.h"
#include "mutator/barrier.h"
#include "mutator/checks.h"
#include "mutator/fork.h"
#include "mutator/lifetimes/listpdl.h"
#include "mutator/objects/pairs.h"

enum {
    /* A store into a pair allocates at most a list word and its link. */
    CLOBBER_BYTES = 2 * sizeof(word)
};

tandem_status tandem_steele_space_create(tandem_heap *heap, size_t pointers,
                                         tandem_steele_space **space) {
    if (!heap || !space)
        return fail(TANDEM_BAD_ARGUMENT, "%s: the %s is NULL", __func__,
                    heap ? "result pointer" : "heap");
    *space = NULL;
    if (refuse_inherited(&heap->data, __func__))
        return TANDEM_BAD_STATE;
    if (pointers < 1 || pointers > TANDEM_STEELE_MAX_POINTERS)
        return fail(TANDEM_BAD_ARGUMENT, "%s: a cell has 1 to %d pointers, not %zu", __func__,
                    TANDEM_STEELE_MAX_POINTERS, pointers);
    *space = (tandem_steele_space *)heap_add_cell_space(&heap->data, (uint32_t)pointers);
    if (!*space)
        return fail(TANDEM_NO_MEMORY, "%s: a heap has at most %d such spaces", __func__,
                    TANDEM_STEELE_MAX_SPACES);
    return TANDEM_OK;
}

tandem_steele_space *tandem_steele_listspace(tandem_heap *heap) {
    return heap ? (tandem_steele_space *)&heap->data.spaces[heap->data.config.layout] : NULL;
}

/* Enters a section, unless the listpdl lacks the arguments or the heap is inherited. */
static bool begin(tandem_mutator *m, const char *function, size_t arguments) {
    if (!on_own_thread(m, function) || (arguments > 0 && !pdl_reaches(m, function, arguments - 1)))
        return false;
    tandem_enter(m);
    return m->depth > 0;
}

static tandem_status end(tandem_mutator *m, tandem_status status) {
    tandem_leave(m);
    return status;
}

static word make_cell(tandem_mutator *m, space *home) {
    if (home->type == TANDEM_TYPE_PAIR)
        return make_pair(m, (tandem_layout)home->id, peek(m, 1), peek(m, 0));
    const word cell = allocate_cell(m, home);
    for (size_t i = 0; cell != NONE && i < home->pointers; i++)
        fill_field(m, cell, i, peek(m, home->pointers - 1 - i));
    return cell;
}

static tandem_status create(tandem_mutator *m, space *home) {
    const word cell = make_cell(m, home);
    if (cell == NONE)
        return TANDEM_NO_MEMORY;
    pop_items(m, home->pointers - 1);
    poke(m, 0, cell);
    return TANDEM_OK;
}

tandem_status tandem_steele_create(tandem_mutator *m, tandem_steele_space *space) {
    if ((uintptr_t)space - (uintptr_t)m->heap->spaces >= sizeof m->heap->spaces)
        return MISUSE(m, __func__, "the space is %s", space ? "from another heap" : "NULL");
    struct space *const home = (struct space *)space;
    if (!begin(m, __func__, home->pointers))
        return TANDEM_BAD_ARGUMENT;
    tandem_status status = create(m, home);
    /* The primitive waits for the freelist. A cycle may free cells of this space but no whole
     * segment, so it is worth trying again even after a refusal. */
    if (status != TANDEM_OK && m->depth == 1) {
        tandem_reserve(m, home->cell_size);
        status = create(m, home);
    }
    return end(m, status);
}

/* Leaves the section before it reports misuse, since the handler need not return. */
static bool has_component(tandem_mutator *m, const char *function, word cell, size_t j) {
    const bool is_cell =
        type_of(m, cell) == TANDEM_TYPE_PAIR || type_of(m, cell) == TANDEM_TYPE_CELL;
    const uint32_t pointers = is_cell ? space_of(&m->heap->memory, cell)->pointers : 0;
    if (j >= 1 && j <= pointers)
        return true;
    const char *const found = describe_value(m, cell);
    tandem_leave(m);
    if (is_cell)
        MISUSE(m, function, "component %zu is out of range 1 to %u", j, pointers);
    else
        MISUSE(m, function, "expected a cell, got %s", found);
    return false;
}

tandem_status tandem_steele_select(tandem_mutator *m, size_t j) {
    if (!begin(m, __func__, 1) || !has_component(m, __func__, peek(m, 0), j))
        return TANDEM_BAD_ARGUMENT;
    const word cell = peek(m, 0);
    poke(m, 0,
         type_of(m, cell) == TANDEM_TYPE_PAIR ? select_side(m, cell, j - 1)
                                              : select_component(m, cell, j - 1));
    return end(m, TANDEM_OK);
}

static tandem_status clobber_top(tandem_mutator *m, size_t index) {
    const word cell = peek(m, 1);
    if (type_of(m, cell) == TANDEM_TYPE_PAIR)
        return clobber_side(m, cell, index, peek(m, 0));
    if (is_pure(&m->heap->memory, cell))
        return TANDEM_BAD_ARGUMENT;
    clobber(m, cell, index, peek(m, 0));
    return TANDEM_OK;
}

tandem_status tandem_steele_clobber(tandem_mutator *m, size_t j) {
    if (!begin(m, __func__, 2) || !has_component(m, __func__, peek(m, 1), j))
        return TANDEM_BAD_ARGUMENT;
    tandem_status status = clobber_top(m, j - 1);
    /* Some layouts allocate here, and so wait as create does. */
    if (status == TANDEM_NO_MEMORY && m->depth == 1) {
        tandem_reserve(m, CLOBBER_BYTES);
        status = clobber_top(m, j - 1);
    }
    if (status == TANDEM_OK)
        pop_items(m, 2);
    tandem_leave(m);
    return status == TANDEM_BAD_ARGUMENT ? MISUSE(m, __func__, "a cell in pure space is read-only")
                                         : status;
}

bool tandem_steele_identical(tandem_mutator *m) {
    if (!begin(m, __func__, 2))
        return false;
    const bool result = identical(m, peek(m, 1), peek(m, 0));
    pop_items(m, 2);
    tandem_leave(m);
    return result;
}

bool tandem_steele_atomic(tandem_mutator *m) {
    if (!begin(m, __func__, 1))
        return false;
    const bool result = type_of(m, peek(m, 0)) != TANDEM_TYPE_PAIR;
    pop_items(m, 1);
    tandem_leave(m);
    return result;
}

tandem_status tandem_steele_pushitem(tandem_mutator *m, tandem_value item) {
    if (is_pointer(item.bits) && !admit(m, __func__, item))
        return TANDEM_BAD_ARGUMENT;
    if (!begin(m, __func__, 0))
        return TANDEM_BAD_ARGUMENT;
    const tandem_status status = admit_to_store(m, __func__, item);
    return end(m, status == TANDEM_OK ? push(m, stored_form(item)) : status);
}

tandem_status tandem_steele_popitem(tandem_mutator *m) {
    if (!begin(m, __func__, 1))
        return TANDEM_BAD_ARGUMENT;
    pop_items(m, 1);
    return end(m, TANDEM_OK);
}

static bool begin_at_offset(tandem_mutator *m, const char *function, ptrdiff_t j) {
    if (j > 0)
        MISUSE(m, function, "offset %td is out of range: offsets are 0 or negative", j);
    return j <= 0 && begin(m, function, 1 - (size_t)j);
}

tandem_status tandem_steele_pdlget(tandem_mutator *m, ptrdiff_t j) {
    if (!begin_at_offset(m, __func__, j))
        return TANDEM_BAD_ARGUMENT;
    return end(m, push(m, peek(m, -(size_t)j)));
}

tandem_status tandem_steele_pdlput(tandem_mutator *m, ptrdiff_t j) {
    if (!begin_at_offset(m, __func__, j))
        return TANDEM_BAD_ARGUMENT;
    poke(m, -(size_t)j, peek(m, 0));
    pop_items(m, 1);
    return end(m, TANDEM_OK);
}
