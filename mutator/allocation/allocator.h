/* What one thread allocates from. Cells reach a constructor in three steps:
 *
 *   stretch   a part of a segment, which the thread claims for itself (claim.c)
 *   supply    free cells that it has found in the stretch, ready for the inline paths (allocate.c)
 *   object    one of those, private or public as the nursery decides (nursery.h)
 *
 * A claim lasts for one epoch, after which the sweep takes back whatever is not alive. The model is
 * stress/verify/models/allocate.pml. */
#ifndef MUTATOR_ALLOCATION_ALLOCATOR_H
#define MUTATOR_ALLOCATION_ALLOCATOR_H

#include "runtime/memory/space_table.h"

typedef tandem_detail_supply supply;

/* This numbers an entry of the nursery's table of stretches. 0 is no entry. */
typedef uint16_t stretch_number;

/* A thread has one allocator for each space. */
typedef struct {
    extent unsearched; /* This is the rest of the current stretch. */
    /* The next claim is of so many bytes. It doubles, so that a rare size wastes little. */
    uint32_t appetite;
    /* The stretches that an open nursery claims are on a list. Those past the current one are
     * unused. */
    stretch_number first, current;
    bool is_fresh; /* All that is unsearched is free. */
    /* A free cell of the stretch has MARK_PRIVATE if it is on the list, and otherwise 0. */
    uint8_t free_mark;
    /* waiting/reserve.h explains these. */
    bool has_used_kept;
    segment *kept;
} allocator;

/* This holds a bit for each space. */
typedef struct {
    uint64_t bits[(MAX_SPACES + 63) / 64];
} space_set;

/* Takes the lowest member out of the set. Returns false if there is none. */
static inline bool take_space(space_set *from, uint32_t *id) {
    for (uint32_t i = 0; i < sizeof from->bits / sizeof *from->bits; i++) {
        if (from->bits[i]) {
            *id = i * 64 + (uint32_t)__builtin_ctzll(from->bits[i]);
            from->bits[i] &= from->bits[i] - 1;
            return true;
        }
    }
    return false;
}

typedef struct {
    extent cells;
    stretch_number next;
} listed_stretch;

/* nursery.h explains this. Each reading is of the thread's count of allocated bytes. */
typedef struct {
    size_t limit; /* The thread may keep so many bytes private. 0 means nursery=off. */
    bool is_open; /* New objects are private. While it is closed, no private object exists. */
    bool poisons;
    uint64_t review_at; /* The first section to end past this reading reviews the nursery. */
    uint64_t yield_at;  /* Past this reading, a yield really ends the section. */
    space_set touched;  /* These spaces have been supplied since the last rewind. */

    /* These count from the last rewind. */
    uint64_t rewound_at;
    size_t published_bytes;
    size_t surcharge_bytes; /* Cells that would be slow to tenure count extra toward the limit. */

    /* These say how much has survived lately, and what was made of that. */
    size_t sampled_bytes, sampled_published_bytes, sampled_listpdl_bytes;
    size_t yield_interval;
    size_t bypass_bytes;

    size_t credit_bytes; /* The pacer need not hear of so much, which the last epoch held too. */
    stretch_number stretch_count, stretches_used, first_spare;
} nursery;

#endif
