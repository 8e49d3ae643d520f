/* Random programs for the stack machine of Steele (1975), run beside a shadow of its listpdl. No
 * section is open around a primitive, so the phase can change between any two. */
#include "stress/harness/oracle/shadow.h"
#include "stress/harness/workloads/workload.h"

enum {
    SPACES = 4, /* the first is the listspace */
    SHALLOWEST = 16,
    DEEPEST = 1024,
    LARGEST_TREE = 48,   /* leaves */
    LARGEST_EQUAL = 256, /* pairs, with shared ones counted each time */
    CAPACITY = DEEPEST + 2 * LARGEST_TREE
};

static const size_t pointers_in[SPACES] = {2, 1, 3, 8};
static tandem_steele_space *spaces[SPACES];

typedef struct {
    worker *w;
    shadow shadow;
    size_t depth;
    shadow_ref stack[CAPACITY];
} machine;

static size_t below(machine *s, size_t bound) {
    return dice_below(&s->w->dice, bound);
}

static shadow_ref *slot(machine *s, size_t depth) {
    return &s->stack[s->depth - 1 - depth];
}

/* The phase of a primitive's own section cannot be seen, so this takes that of the next. */
static void count_primitive(machine *s) {
    worker_enter(s->w);
    worker_count_op(s->w);
    if (tandem_listpdl_length(s->w->m) != s->depth)
        worker_fault(s->w, "the listpdl should have %zu slots, but has %zu", s->depth,
                     tandem_listpdl_length(s->w->m));
    shadow_expect(s->w, *slot(s, 0), tandem_peek(s->w->m, 0), NULL, s->depth - 1);
    worker_leave(s->w);
}

static void expect_answer(machine *s, const char *primitive, bool found, bool expected) {
    if (found != expected)
        worker_fault(s->w, "shadow graph: %s should have said %s", primitive,
                     expected ? "true" : "false");
    count_primitive(s);
}

static void pushitem(machine *s, shadow_ref item) {
    worker_expect_ok(s->w, tandem_steele_pushitem(s->w->m, shadow_immediate(item)), "pushitem");
    s->stack[s->depth++] = item;
    count_primitive(s);
}

static void pdlget(machine *s, size_t depth) {
    worker_expect_ok(s->w, tandem_steele_pdlget(s->w->m, -(ptrdiff_t)depth), "pdlget");
    const shadow_ref item = *slot(s, depth);
    s->stack[s->depth++] = item;
    count_primitive(s);
}

static void create(machine *s, size_t space) {
    worker_expect_ok(s->w, tandem_steele_create(s->w->m, spaces[space]), "create");
    shadow_node *const cell = shadow_add(
        &s->shadow, space == 0 ? TANDEM_TYPE_PAIR : TANDEM_TYPE_CELL, pointers_in[space]);
    s->depth -= cell->length;
    for (size_t i = 0; i < cell->length; i++)
        cell->fields[i] = s->stack[s->depth + i];
    s->stack[s->depth++] = (shadow_ref){.node = cell};
    count_primitive(s);
}

static void do_pushitem(machine *s) {
    pushitem(s, below(s, 4) == 0 ? SHADOW_NIL : (shadow_ref){.number = dice_number(&s->w->dice)});
}

static void do_pdlget(machine *s) {
    pdlget(s, below(s, s->depth));
}

static void do_popitem(machine *s) {
    worker_expect_ok(s->w, tandem_steele_popitem(s->w->m), "popitem");
    s->depth--;
    count_primitive(s);
}

static void do_pdlput(machine *s) {
    const size_t depth = 1 + below(s, s->depth - 1);
    worker_expect_ok(s->w, tandem_steele_pdlput(s->w->m, -(ptrdiff_t)depth), "pdlput");
    *slot(s, depth) = *slot(s, 0);
    s->depth--;
    count_primitive(s);
}

static void do_create(machine *s) {
    const size_t space = below(s, 2) == 0 ? 0 : below(s, SPACES);
    for (size_t i = 1; i < pointers_in[space]; i++)
        (below(s, 2) == 0 ? do_pushitem : do_pdlget)(s);
    create(s, space);
}

static void do_select(machine *s) {
    do_pdlget(s);
    if (!shadow_has_fields(*slot(s, 0)))
        return;
    const shadow_node *const cell = slot(s, 0)->node;
    const size_t i = below(s, cell->length);
    worker_expect_ok(s->w, tandem_steele_select(s->w->m, i + 1), "select");
    *slot(s, 0) = cell->fields[i];
    count_primitive(s);
}

static void do_clobber(machine *s) {
    do_pdlget(s);
    if (!shadow_has_fields(*slot(s, 0)))
        return;
    shadow_node *const cell = slot(s, 0)->node;
    const size_t i = below(s, cell->length);
    do_pdlget(s);
    worker_expect_ok(s->w, tandem_steele_clobber(s->w->m, i + 1), "clobber");
    cell->fields[i] = *slot(s, 0);
    s->depth -= 2;
    count_primitive(s);
}

static void do_identical(machine *s) {
    do_pdlget(s);
    pdlget(s, below(s, 4));
    const bool expected = shadow_identical(*slot(s, 0), *slot(s, 1));
    s->depth -= 2;
    expect_answer(s, "identical", tandem_steele_identical(s->w->m), expected);
}

static bool is_pair(shadow_ref ref) {
    return ref.node != NULL && ref.node->type == TANDEM_TYPE_PAIR;
}

static void do_atomic(machine *s) {
    do_pdlget(s);
    const bool expected = !is_pair(s->stack[--s->depth]);
    expect_answer(s, "atomic", tandem_steele_atomic(s->w->m), expected);
}

/* False if the walk is too long, as on circles. It goes on past a difference, so that when it ends
 * the library's walk ends too, in whatever order that takes the halves. */
static bool shadow_equal(shadow_ref a, shadow_ref b, bool *is_equal) {
    shadow_ref left[LARGEST_EQUAL + 1] = {a};
    shadow_ref right[LARGEST_EQUAL + 1] = {b};
    size_t pairs = 0;
    *is_equal = true;
    for (size_t pending = 1; pending > 0;) {
        pending--;
        a = left[pending];
        b = right[pending];
        if (shadow_identical(a, b))
            continue;
        if (!is_pair(a) || !is_pair(b)) {
            *is_equal = false;
            continue;
        }
        if (++pairs > LARGEST_EQUAL)
            return false;
        for (size_t half = 0; half < 2; half++, pending++) {
            left[pending] = a.node->fields[half];
            right[pending] = b.node->fields[half];
        }
    }
    return true;
}

/* (x y -- x y) */
static void equal(machine *s) {
    bool expected = false;
    bool found = false;
    if (!shadow_equal(*slot(s, 1), *slot(s, 0), &expected))
        return;
    pdlget(s, 1);
    pdlget(s, 1);
    worker_expect_ok(s->w, tandem_steele_equal(s->w->m, &found), "equal");
    s->depth -= 2;
    expect_answer(s, "equal", found, expected);
    if (expected && !shadow_identical(*slot(s, 1), *slot(s, 0)))
        worker_count_milestone(s->w);
}

/* The same plan gives an equal tree, unless it has a leaf numbered `odd_leaf`. */
static void build_tree(machine *s, dice plan, size_t odd_leaf) {
    const size_t leaves = 2 + dice_below(&plan, LARGEST_TREE - 2);
    size_t made = 0;
    for (size_t subtrees = 0; made < leaves || subtrees > 1;) {
        if (made < leaves && (subtrees < 2 || dice_one_in(&plan, 2))) {
            pushitem(s,
                     (shadow_ref){.number = (int64_t)dice_below(&plan, 100) + (made == odd_leaf)});
            made++;
            subtrees++;
        } else {
            create(s, 0);
            subtrees--;
        }
    }
}

static void do_equal(machine *s) {
    if (below(s, 4) == 0) {
        const dice plan = {dice_roll(&s->w->dice)};
        build_tree(s, plan, SIZE_MAX);
        build_tree(s, plan, below(s, LARGEST_TREE));
    } else {
        /* Neighbours are often twins that were built many cycles ago. */
        const size_t depth = 1 + below(s, s->depth - 1);
        pdlget(s, depth);
        pdlget(s, depth);
    }
    equal(s);
}

static void step(machine *s) {
    static void (*const instructions[])(machine *) = {
        do_pushitem, do_pdlget,  do_popitem, do_pdlput,    do_pdlput, do_create, do_create,
        do_select,   do_clobber, do_clobber, do_identical, do_atomic, do_equal};
    while (s->depth < SHALLOWEST)
        do_pushitem(s);
    if (s->depth >= DEEPEST)
        for (size_t count = 8 + below(s, DEEPEST / 4); count > 0; count--)
            do_pdlput(s);
    instructions[below(s, sizeof instructions / sizeof *instructions)](s);
}

static void audit(machine *s) {
    tandem_value values[CAPACITY];
    for (size_t i = 0; i < s->depth; i++)
        values[i] = tandem_peek(s->w->m, s->depth - 1 - i);
    shadow_audit(&s->shadow, s->w, s->depth, s->stack, values);
}

static void prepare(worker *w) {
    spaces[0] = tandem_steele_listspace(w->crew->heap);
    for (size_t i = 1; i < SPACES; i++)
        spaces[i] = new_cell_space(w, pointers_in[i]);
}

static void work(worker *w) {
    machine s = {.w = w};
    const size_t budget = w->crew->budget / 4;
    size_t audit_at = 0;
    while (worker_continue(w)) {
        if (s.shadow.bytes >= audit_at) {
            audit(&s);
            audit_at = s.shadow.bytes + budget / 4;
            for (; s.shadow.bytes > budget && s.depth > 0; s.depth--)
                tandem_pop(w->m);
        }
        worker_leave(w);
        step(&s);
        worker_enter(w);
    }
    worker_collect(w, TANDEM_COLLECT);
    audit(&s);
    shadow_finish(&s.shadow);
}

const workload stack_machine_workload = {
    .name = "stack-machine",
    .description = "random programs for the paper's stack machine, with equal, against a shadow",
    .milestone = "distinct trees found equal",
    .prepare = prepare,
    .work = work};
