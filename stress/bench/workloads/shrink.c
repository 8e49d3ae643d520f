/* Builds a list of 512 MiB, unlinks a random nine tenths, and from then on only reads. Survivors
 * are left on every page, so memory goes back only if the collector compacts of its own accord. */
#include "stress/bench/report.h"
#include "stress/bench/subject.h"
#include "stress/bench/workloads/workloads.h"

enum {
    PAIR_BYTES = 16,
    PAIRS = (512 << 20) / PAIR_BYTES,
    SEED = 1975,
    SLACK_MIB = 32,
    TARGET_SECONDS = 30,
    GIVE_UP_SECONDS = 2 * TARGET_SECONDS
};

enum {
    FIGURE_LIVE_MIB = FIRST_OWN_FIGURE,
    FIGURE_FINAL_MIB,
    FIGURE_SHRINK_SECONDS
};

static bool survives(uint64_t *random) {
    return next_random(random) % 10 == 0;
}

static double allowed_mib(double live_mib) {
    return 2 * live_mib + SLACK_MIB;
}

/* Thins the list on top of the listpdl, whose head stays, and returns its new length. */
static size_t thin(tandem_mutator *m) {
    uint64_t random = SEED;
    size_t length = 1;
    tandem_value last = tandem_peek(m, 0);
    for (size_t step = 0;; step++) {
        const tandem_value next = tandem_cdr(m, last);
        if (tandem_is_nil(next))
            return length;
        if (survives(&random)) {
            last = next;
            length++;
        } else {
            must(tandem_set_cdr(m, last, tandem_cdr(m, next)));
        }
        last = hold_over_yield(m, step, last);
    }
}

static uint64_t sum_of_survivors(size_t pairs) {
    uint64_t random = SEED;
    uint64_t sum = pairs;
    for (size_t number = pairs - 1; number > 0; number--)
        if (survives(&random))
            sum += number;
    return sum;
}

static sample run_shrink(const bench_settings *settings, size_t pairs) {
    tandem_mutator *const m = attach_and_enter(create_heap(settings));
    push_chain(m, pairs, false);
    const double live_mib = (double)(thin(m) * PAIR_BYTES) / MIB;

    const double began = now_seconds();
    const uint64_t sum = sum_chain(m, tandem_peek(m, 0), false);
    double resident;
    double elapsed;
    do {
        tandem_yield(m);
        if (sum_chain(m, tandem_peek(m, 0), false) != sum)
            fail("the list changed while it was only being read");
        resident = resident_mib();
        elapsed = now_seconds() - began;
    } while (resident > allowed_mib(live_mib) && elapsed < GIVE_UP_SECONDS);
    return (sample){.checksum = sum,
                    .figures[FIGURE_LIVE_MIB] = live_mib,
                    .figures[FIGURE_FINAL_MIB] = resident,
                    .figures[FIGURE_SHRINK_SECONDS] = elapsed};
}

void bench_shrink(const bench_settings *settings) {
    const size_t pairs = settings->quick ? PAIRS >> QUICK_SHIFT : PAIRS;
    job jobs[] = {
        {.name = "tandem", .run = run_shrink, .size = pairs, .checksum = sum_of_survivors(pairs)},
    };
    measure(settings, jobs, COUNT_OF(jobs));

    static const column columns[] = {
        {"peak_rss_mib", FIGURE_PEAK_MIB, 1},
        {"live_mib", FIGURE_LIVE_MIB, 1},
        {"final_rss_mib", FIGURE_FINAL_MIB, 1},
        {"shrink_s", FIGURE_SHRINK_SECONDS, 2},
    };
    const double *const figures = jobs[0].median.figures;
    const target targets[] = {
        {"final_rss_mib", figures[FIGURE_FINAL_MIB], allowed_mib(figures[FIGURE_LIVE_MIB])},
        {"shrink_s", figures[FIGURE_SHRINK_SECONDS], TARGET_SECONDS},
    };
    print_report(settings, REPORT("shrink", jobs, columns, targets));
}
