/* What a list costs on each layout: 4 million small fixnums, as one list and as lists of 10. Lists
 * are built by cons, and then compacted, collected, walked and changed. Times are per element. */
#include "stress/bench/benchmarks/benchmarks.h"
#include "stress/bench/subject.h"

enum {
    ELEMENTS = 4000000,
    SHORT_LENGTH = 10
};

enum {
    FIGURE_BUILT_BYTES = FIRST_OWN_FIGURE,
    FIGURE_COMPACTED_BYTES,
    FIGURE_BUILD_NS,
    FIGURE_COMPACT_NS,
    FIGURE_COLLECT_NS,
    FIGURE_WALK_NS,
    FIGURE_SET_CAR_NS,
    FIGURE_SET_CDR_NS
};

/* The vector of the lists is on top of the listpdl. */
typedef struct {
    tandem_mutator *m;
    size_t lists;
    size_t length;
    uint64_t sum;
} shelf;

/* Returns the list that takes this one's place. */
typedef tandem_value list_operation(shelf *self, tandem_value list);

static tandem_value build(shelf *self, tandem_value list) {
    for (size_t i = 0; i < self->length; i++)
        list = tandem_cons(self->m, tandem_fixnum((int64_t)i), list);
    return list;
}

static tandem_value walk(shelf *self, tandem_value list) {
    self->sum += sum_chain(self->m, list, false);
    return list;
}

static tandem_value increment(shelf *self, tandem_value list) {
    tandem_mutator *const m = self->m;
    for (tandem_value pair = list; !tandem_is_nil(pair); pair = tandem_cdr(m, pair))
        must(tandem_set_car(m, pair, tandem_fixnum(tandem_fixnum_value(tandem_car(m, pair)) + 1)));
    return list;
}

static tandem_value reverse(shelf *self, tandem_value list) {
    tandem_value reversed = TANDEM_NIL;
    while (!tandem_is_nil(list)) {
        const tandem_value rest = tandem_cdr(self->m, list);
        must(tandem_set_cdr(self->m, list, reversed));
        reversed = list;
        list = rest;
    }
    return reversed;
}

static double per_element(const shelf *self, double total) {
    return total / (double)(self->lists * self->length);
}

/* In one section, so that no cycle gets past its start and each time is the operation's own. */
static double ns_for(shelf *self, list_operation *operation) {
    tandem_mutator *const m = self->m;
    const tandem_value vector = tandem_peek(m, 0);
    const double began = now_seconds();
    for (size_t i = 0; i < self->lists; i++)
        must(tandem_vector_set(m, vector, i, operation(self, tandem_vector_ref(m, vector, i))));
    return per_element(self, 1e9 * (now_seconds() - began));
}

static double live_bytes(tandem_heap *heap, tandem_mutator *m) {
    must(tandem_collect(m, TANDEM_COLLECT));
    return (double)tandem_heap_stats(heap).live_bytes;
}

static sample run(const job *task, size_t length) {
    tandem_heap *const heap = create_heap(task->options);
    tandem_mutator *const m = attach_and_enter(heap);
    shelf self = {.m = m, .lists = task->size / length, .length = length};
    must(tandem_push(m, tandem_vector(m, self.lists, TANDEM_NIL)));
    const double vector_bytes = live_bytes(heap, m);

    sample result = {.figures[FIGURE_BUILD_NS] = ns_for(&self, build)};
    double *const figures = result.figures;
    figures[FIGURE_BUILT_BYTES] = per_element(&self, live_bytes(heap, m) - vector_bytes);
    figures[FIGURE_COMPACT_NS] = per_element(&self, 1e9 * seconds_to_collect(m, TANDEM_COMPACT));
    figures[FIGURE_COLLECT_NS] = per_element(&self, 1e9 * seconds_per_cycle(m));
    figures[FIGURE_COMPACTED_BYTES] = per_element(&self, live_bytes(heap, m) - vector_bytes);
    figures[FIGURE_WALK_NS] = ns_for(&self, walk);
    ns_for(&self,
           increment); /* a hypervisor may charge for the first write to a page that was idle */
    figures[FIGURE_SET_CAR_NS] = ns_for(&self, increment);
    figures[FIGURE_SET_CDR_NS] = ns_for(&self, reverse);
    ns_for(&self, walk);
    result.checksum = self.sum;
    return result;
}

static sample run_long(const job *task) {
    return run(task, task->size);
}

static sample run_short(const job *task) {
    return run(task, SHORT_LENGTH);
}

static row_name name_of(const char *layout, bool is_short) {
    row_name name;
    FORMAT(name.text, "%s, %s", layout, is_short ? "lists of 10" : "one list");
    return name;
}

static void plan(roster *all, const char *name) {
    for (size_t i = 0; i < 2 * LAYOUT_COUNT; i++) {
        const char *const layout = layout_names[i % LAYOUT_COUNT];
        const bool is_short = i >= LAYOUT_COUNT;
        char options[48];
        FORMAT(options, "layout=%s,compact=never", layout); /* but when it is asked to */
        job *const task = add_job(all, name, name_of(layout, is_short).text, options);
        task->run = is_short ? run_short : run_long;
        task->size = sized(all->settings, ELEMENTS);
        /* The mean element counts (length + 1) / 2 in the first walk, and 2 more in the second. */
        task->checksum = task->size * ((is_short ? SHORT_LENGTH : task->size) + 3);
    }
}

static double over_cells(verdicts *out, const char *layout, bool is_short, size_t figure) {
    return reading(out, "layouts", name_of(layout, is_short).text, 0, figure) /
           reading(out, "layouts", name_of("cells", is_short).text, 0, figure);
}

static void judge(verdicts *out) {
    static const char *const compacting[] = {"compact", "nql"};
    conclude(out, over_cells(out, "bibop", false, FIGURE_BUILT_BYTES), AT_MOST, 0.6,
             "one list: live bytes, bibop over cells");
    for (size_t i = 0; i < COUNT_OF(compacting); i++)
        conclude(out, over_cells(out, compacting[i], true, FIGURE_COMPACTED_BYTES), AT_MOST, 0.62,
                 "lists of 10: live bytes after compaction, %s over cells", compacting[i]);
}

static const column columns[] = {
    {"built_bytes", "Bytes, built", FIGURE_BUILT_BYTES, 1},
    {"compacted_bytes", "Bytes, compacted", FIGURE_COMPACTED_BYTES, 1},
    {"build_ns", "Build ns", FIGURE_BUILD_NS, 1},
    {"walk_ns", "Walk ns", FIGURE_WALK_NS, 1},
    {"set_car_ns", "Set car ns", FIGURE_SET_CAR_NS, 1},
    {"set_cdr_ns", "Set cdr ns", FIGURE_SET_CDR_NS, 1},
    {"collect_ns", "Collect ns", FIGURE_COLLECT_NS, 1},
    {"compact_ns", "Compact ns", FIGURE_COMPACT_NS, 1},
    {NULL, NULL, 0, 0},
};

const benchmark layouts_benchmark = {
    .name = "layouts",
    .description = "bytes and time for each element of a list, on each layout",
    .columns = columns,
    .plan = plan,
    .judge = judge};
