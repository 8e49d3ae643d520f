/* Reservations. One that is granted holds a promise of the pool's, which is large enough for the
 * bytes asked for however they are packed, and pays for segments and metadata alike.
 *
 * The promise buys whole segments, pages and chunks, and the caller has counted only what it will
 * use of them, plus one of each kind. So the unused part of each must stay the caller's.
 *
 *   segments  A new epoch voids every claim. So the latest segment that the promise bought for each
 *             space is *kept*: the sweep puts it on no freelist, and its owner searches it again
 *             once it has been swept. The nursery drops no free cell of it.
 *   roots     The vacancies of a page of roots or pins are kept too, by a count (rootspace.h).
 *   pushes    A listpdl that shrinks leaves room for as many pushes as a chunk holds.
 *   hashes    One hash could cost a whole table, so the promise buys none. A segment that cannot
 *             get its table is hashed by address instead (hashes.h).
 *
 * The model of kept segments is stress/verify/models/kept.pml. */
#ifndef MUTATOR_WAITING_RESERVE_H
#define MUTATOR_WAITING_RESERVE_H

#include "mutator/mutator.h"

/* A segment holds at least so many bytes of objects, as a caller counts them. The worst is one of
 * words, which has its marks inside it. A run of words counts nearly double, which makes up for all
 * but one word of the end that was too short for it. */
#define RESERVED_PER_SEGMENT ((WORDS_PER_SEGMENT - 1) * sizeof(word))

/* Returns how many adjacent segments the promise should buy for the space. */
uint32_t promised_span(const tandem_mutator *m, const space *home);
void close_reservation(tandem_mutator *m);
/* Keeps a segment that the promise has paid for, in place of the space's last. */
void keep_segment(tandem_mutator *m, const space *home, segment *paid);
/* Returns the space's kept segment, if this epoch has swept it and not yet used it, or else NULL.
 */
segment *reuse_kept_segment(tandem_mutator *m, const space *home);
/* Says whether the kept segments are not ready, and the pool cannot promise others instead. */
bool reservation_awaits_sweep(tandem_mutator *m);

static inline void drop_reservation(tandem_mutator *m) {
    if (m->reservation.is_open)
        close_reservation(m);
}

/* A thread that has used none of its reservation need not wait for room. */
static inline bool has_fresh_reservation(const tandem_mutator *m) {
    return m->reservation.is_open && m->reservation.granted_at == m->gates.allocated_bytes;
}

/* Says whether the sweep of the epoch that the thread last saw has ended. */
static inline bool has_swept(const tandem_mutator *m) {
    return atomic_load_explicit(&m->collector->swept_epoch, memory_order_acquire) >=
           epoch_of(m->stamp);
}

#endif
