/* An attached thread: what it read on entering its section, and what it allocates from. */
#ifndef MUTATOR_MUTATOR_H
#define MUTATOR_MUTATOR_H

#include "mutator/allocation/allocator.h"
#include "phases/collector.h"
#include "runtime/error.h"

#ifndef TANDEM_CHECKED
#define TANDEM_CHECKED 0
#endif

struct tandem_heap {
    heap data;
    collector collector;
    tandem_heap *next_of_process;
};

enum {
    /* So many slots deep in the listpdl can be loose. A write to another gets its barrier at once.
     */
    MOST_STRAYS = 32
};

struct tandem_mutator {
    tandem_detail_gates gates;
    heap *heap;
    collector *collector;
    list_processor *processor;
    pthread_t thread;
    tandem_mutator *next_of_thread;

    uint32_t depth; /* So many sections are open. */
    gcstamp stamp;
    gcstate state;
    uint8_t colour;
    bool follows_paper;
    bool is_munching;
    bool has_pair_gate;
    word serial;               /* In the checked build, this section's loose values carry this. */
    uint64_t section_began_at; /* The count of allocated bytes stood here. */
    uint64_t reused_bytes, published_bytes;
    uint64_t hashes_made;
    size_t section_bytes, last_section_bytes; /* This section and the last claimed so much. */
    bool is_long_section;                     /* The collector has been told that it is. */
    /* So much was claimed past the allowance, most lately at this position of the pacer's. */
    size_t debt_bytes;
    uint64_t debt_position;
    bool owes_pacing;
    bool is_starved; /* The next section must wait for a new cycle. */
    size_t promise;  /* So many bytes are left of what tandem_reserve set aside. */
    struct {
        bool is_open;
        bool buys_spans;
        size_t granted_bytes;
        uint64_t granted_at; /* The count of allocated bytes stood here. */
        space_set keeping;
        size_t kept_roots, kept_pins;
    } reservation;
    nursery nursery;
    struct scanner *scans; /* These calls of tandem_list_scan are under way, the innermost first. */
    /* lifetimes/listpdl.h explains these. */
    struct {
        listpdl *current;              /* It is the processor's own, or a stack's. */
        size_t chunk_first, chunk_end; /* The inline paths are aimed at these indexes. */
        size_t loose_from;
        bool has_changed;
        size_t stray_count;
        size_t strays[MOST_STRAYS];
    } pdl;
    space_set claimed; /* These spaces' allocators have claimed cells in this epoch. */
    supply supplies[MAX_SPACES];
    allocator allocators[MAX_SPACES];
    listed_stretch stretches[];
};

/* The mutators of this thread, one for each heap. */
tandem_mutator *first_of_thread(void);
/* Returns the heap that the value points into, or else one of this thread's, or else any or NULL.
 * It takes no lock, so other threads must be stopped. */
const heap *guess_heap_unlocked(word value);

/* The outermost enter and leave. */
void open_section(tandem_mutator *m);
void close_section(tandem_mutator *m);
void open_paced_section(tandem_mutator *m);
void shut_gates(tandem_mutator *m);
/* Sets the gates that depend on whether the nursery is open. */
void set_birth_gates(tandem_mutator *m);
/* Makes the next yield really end the section. */
void want_yield(tandem_mutator *m);
/* Makes the next yield or enter call pace. */
void owe_pacing(tandem_mutator *m);
/* Sets the error, and makes the next yield or enter wait for a whole cycle. */
tandem_status starve(tandem_mutator *m, const char *wanted, size_t bytes);

/* In a section in which nothing moves, and not in the checked build. */
static inline bool gates_are_open(const tandem_mutator *m) {
    return m->gates.read_pair == TAG_PAIR;
}

/* Shows tandem_heap_stats what this thread has allocated. */
static inline void report_counts(const tandem_mutator *m) {
    list_processor *const shown = m->processor;
    atomic_store_explicit(&shown->allocated_bytes, m->gates.allocated_bytes, memory_order_relaxed);
    atomic_store_explicit(&shown->reused_bytes, m->reused_bytes, memory_order_relaxed);
    atomic_store_explicit(&shown->published_bytes, m->published_bytes, memory_order_relaxed);
}

#define MISUSE(m, function, ...) report_misuse(&(m)->heap->config, function, __VA_ARGS__)

#endif
