/* The benchmarks that run the sources of ../workloads on peers. */
#include "stress/bench/benchmarks/peer_jobs.h"
#include "stress/bench/workloads/shapes.h"

#include <string.h>
#include <unistd.h>

enum {
    BYTES_PER_LEAF = 32,
    RUNTIME_HEAP_MIB = 1024,
    QUICK_RUNTIME_HEAP_MIB = 64,
    MESSAGES_PER_MIB = 1024
};

static bool is_chosen(const roster *all, const peer *which) {
    return is_in(all->settings->peers, (size_t)(which - peers));
}

static void plan_workload(roster *all, const char *name) {
    const bool is_ported = strcmp(name, "trees") == 0 || strcmp(name, "window") == 0;
    for (size_t threads = 1; threads <= MAX_THREADS; threads++) {
        for (const peer *which = peers; which < peers + peer_count; which++) {
            const uint64_t counts = which == find_peer("tandem")
                                        ? all->settings->tandem_thread_counts
                                        : all->settings->thread_counts;
            if (!is_in(counts, threads - 1) || !is_chosen(all, which) ||
                (which->kind >= PEER_GO && !is_ported))
                continue;
            job *const task =
                add_job(all, name, which->name, which->kind == PEER_TANDEM ? which->setting : "");
            make_peer_job(all, task, which, name, threads, full_size_of(name));
            task->rank = threads == 1 ? RANK_ONE_THREAD : RANK_OTHER;
            if (which->kind >= PEER_GO)
                task->heap_mib = all->settings->quick ? QUICK_RUNTIME_HEAP_MIB : RUNTIME_HEAP_MIB;
        }
    }
}

static void plan_heap(roster *all, const char *name) {
    static const char *const rivals[] = {"tandem", "boehm"};
    static const double factors[] = {1.25, 1.5, 2, 3, 5};
    for (size_t i = 0; i < COUNT_OF(factors) * COUNT_OF(rivals); i++) {
        const peer *const which = find_peer(rivals[i % COUNT_OF(rivals)]);
        const double factor = factors[i / COUNT_OF(rivals)];
        if (!is_chosen(all, which))
            continue;
        row_name row;
        char options[32];
        FORMAT(row.text, "%s, %g times", which->name, factor);
        FORMAT(options, "growth=%g", factor);
        job *const task = add_job(all, name, row.text, options);
        make_peer_job(all, task, which, "trees", 1, full_size_of("trees"));
        task->heap_mib = (size_t)(factor * (double)(task->size * BYTES_PER_LEAF) / MIB);
    }
}

/* The larger heaps cannot be given warm pages, and so none is. */
static job *add_live(roster *all, const char *benchmark_name, const char *name,
                     const char *workload, size_t size) {
    job *const task = add_job(all, benchmark_name, name, "");
    make_peer_job(all, task, find_peer("tandem"), workload, 1, size);
    task->starts_cold = true;
    return task;
}

static void plan_live(roster *all, const char *name) {
    add_live(all, name, "200 MiB", "window", 200 * MESSAGES_PER_MIB);
    add_live(all, name, "2 GiB", "window", 2048 * MESSAGES_PER_MIB);
    add_live(all, name, "replace, 600 MiB", "replace", ((size_t)600 << 20) / REPLACED_ENTRY_BYTES);
    job *const largest =
        add_live(all, name, "replace, 6 GiB", "replace", ((size_t)6 << 30) / REPLACED_ENTRY_BYTES);
    const size_t memory = (size_t)sysconf(_SC_PHYS_PAGES) * (size_t)sysconf(_SC_PAGESIZE);
    if (memory < 3 * largest->size * REPLACED_ENTRY_BYTES)
        FORMAT(largest->excuse, "the machine's memory is under 3 times the live data");
}

static void plan_pairs(roster *all, const char *name) {
    for (size_t i = 0; i < LAYOUT_COUNT; i++) {
        char options[32];
        FORMAT(options, "layout=%s", layout_names[i]);
        make_peer_job(all, add_job(all, name, layout_names[i], options), find_peer("tandem"),
                      "trees", 1, full_size_of("trees"));
    }
}

static const job *next_to_draw(const roster *all, const char *name, size_t *cursor) {
    const job *row;
    do
        row = next_job(all, name, cursor);
    while (row && (row->threads != 1 || excuse_of(row)));
    return row;
}

static void add_peer_point(plot *picture, const job *row, double x, double y) {
    add_point(picture, row->peer->name, (size_t)(row->peer - peers), x, y);
}

static void draw_latency(const roster *all, const char *name, plot *picture) {
    static const char *const percentiles[] = {"50", "90", "99", "99.9", "99.99", "99.999", "worst"};
    *picture = (plot){.x_label = "Percentile",
                      .y_label = "Step (µs)",
                      .x_names = percentiles,
                      .is_logarithmic = true};
    FORMAT(picture->title, "The time of a step of %s, on one thread", name);
    const job *row;
    for (size_t at = 0; (row = next_to_draw(all, name, &at));)
        for (size_t i = 0; i < COUNT_OF(percentiles); i++)
            add_peer_point(picture, row, (double)i, median_of(row, FIGURE_P50 + i));
}

/* Each line ends where the peer did once it was asked to give memory back. */
static void draw_rss(const roster *all, const char *name, plot *picture) {
    *picture = (plot){.title = "RSS during fragment, on one thread",
                      .x_label = "Time (s)",
                      .y_label = "RSS (MiB)"};
    const job *row;
    for (size_t at = 0; (row = next_to_draw(all, name, &at));)
        for (size_t i = 0; i < row->rss.count; i++)
            add_peer_point(picture, row, (double)i * row->rss.interval_seconds,
                           i + 1 < row->rss.count ? row->rss.mib[i]
                                                  : median_of(row, FIGURE_FINAL_RSS_MIB));
}

static void draw_heap(const roster *all, const char *name, plot *picture) {
    *picture = (plot){.title = "The time of trees against the memory that it is given",
                      .x_label = "Peak RSS (MiB)",
                      .y_label = "Wall time (s)"};
    const job *row;
    for (size_t at = 0; (row = next_to_draw(all, name, &at));)
        add_peer_point(picture, row, median_of(row, FIGURE_PEAK_MIB),
                       median_of(row, FIGURE_WALL_SECONDS));
}

#define ON_PEERS(name, description, plan, draw)                                                    \
    const benchmark name##_benchmark = {#name, description, peer_columns, plan, NULL, draw}

ON_PEERS(trees, "short-lived binary trees beside a live one of 64 MiB", plan_workload,
         draw_latency);
ON_PEERS(gcbench, "trees of records, built top-down and bottom-up", plan_workload, NULL);
ON_PEERS(window, "a ring of 200,000 messages of 1 KiB", plan_workload, draw_latency);
ON_PEERS(graph, "3 million randomly linked nodes, rewired", plan_workload, draw_latency);
ON_PEERS(fragment, "object sizes shift while a tenth survives", plan_workload, draw_rss);
ON_PEERS(requests, "requests of 150 small objects beside a table of 100 MiB", plan_workload, NULL);
ON_PEERS(persistent, "a map of 64 MiB, updated by copying a path", plan_workload, NULL);
ON_PEERS(replace, "a table of 400 MiB of small trees, replaced at random", plan_workload, NULL);
ON_PEERS(heap, "trees in heaps of 1.25 to 5 times its live data", plan_heap, draw_heap);
ON_PEERS(live, "window with 200 MiB and 2 GiB live, and replace with 600 MiB and 6 GiB", plan_live,
         NULL);
ON_PEERS(pairs, "trees on each layout", plan_pairs, NULL);
