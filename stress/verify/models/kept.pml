/* A reservation's kept segments (mutator/waiting/reserve.c, mutator/allocation/claim.c) against the
 * sweep (phases/reclaim.c) and a rival that takes whatever is shared.
 *
 * Bounds: one space of SEGMENTS segments (two or three) of two cells, and any number of cycles. The
 * owner is promised two segments, and makes just as many objects as those hold. Marking is one
 * step, which lets any objects die and begins an epoch. The rival needs no sections here, since
 * allocate.pml has its claims. */
#include "parts/checks.pml"

#define PROMISED 2
#define NONE SEGMENTS
#define BOTH 3 /* a set of a segment's cells */

byte room = SEGMENTS - PROMISED, promise = PROMISED;
byte in_use, is_new, is_kept;            /* sets of segments; the sweep skips the new */
byte marked[SEGMENTS], listed[SEGMENTS]; /* sets of cells; the listed are on the freelist */
bool sweep_has_ended = true;

/* These are the owner's. It is behind from the start of an epoch until its next section. */
bool is_in_section, is_behind, has_used_kept;
byte kept = NONE, stretch = NONE, unsearched;

/* These are not in the code. An owner that has run out of patience is promised nothing. */
byte objects[SEGMENTS];
bool has_given_up;

#define HAS_SWEPT (is_behind || sweep_has_ended)
#define KEPT_IS_UNUSED (kept != NONE && !has_used_kept)
#define IS_LISTED(s) ((s < SEGMENTS && listed[s % SEGMENTS]) << s)
#define LISTED_SEGMENTS (IS_LISTED(0) | IS_LISTED(1) | IS_LISTED(2))
#define FREE_SEGMENTS ((BIT(SEGMENTS) - 1) & ~in_use)

inline make_objects(in, cells) {
    MUST(a_cell_is_supplied_once, !(objects[in] & cells));
    objects[in] = objects[in] | cells;
    marked[in] = marked[in] | (sweep_has_ended -> 0 : cells)
}

inline adopt(taken, is_of_this_epoch) {
    pick(taken, FREE_SEGMENTS);
    in_use = in_use | BIT(taken);
    is_new = is_new | (is_of_this_epoch) << taken
}

inline open_section() {
    do
    :: atomic {
        printf("lp: begins a section\n");
        if
        :: is_behind -> stretch = NONE; unsearched = 0; has_used_kept = false; is_behind = false
        :: else
        fi;
        is_in_section = true
       };
       if
       :: !KEPT_IS_UNUSED || HAS_SWEPT || has_given_up || !KEEPS(wait_for_the_kept_segment) -> break
       :: atomic {
           KEPT_IS_UNUSED && !HAS_SWEPT && room > 0;
           printf("lp: releases segment %d for a new promise\n", kept);
           room = room - KEEPS(promise_anew_before_releasing);
           promise = promise + KEEPS(promise_anew_before_releasing)
          };
          atomic { is_kept = is_kept & ~BIT(kept); kept = NONE };
          break
       :: atomic { KEPT_IS_UNUSED && !HAS_SWEPT && room == 0; is_in_section = false };
          if
          :: HAS_SWEPT
          :: atomic { printf("lp: runs out of patience\n"); has_given_up = true }
          fi
       fi
    od
}

inline claim() {
    if
    :: kept != NONE && KEEPS(search_the_kept_segment_again) &&
       (!has_used_kept || !KEEPS(search_it_once_in_an_epoch)) &&
       (HAS_SWEPT || !KEEPS(search_it_after_the_sweep)) ->
        printf("lp: searches segment %d again\n", kept);
        stretch = kept
    :: else ->
        MUST(a_reservation_is_honoured, promise > 0 || has_given_up);
        if
        :: promise == 0 -> goto done
        :: else -> promise--
        fi;
        adopt(stretch, !is_behind);
        printf("lp: pays for segment %d\n", stretch);
        is_kept = is_kept & ~(KEEPS(release_the_last_segment) << kept);
        kept = stretch;
        is_kept = is_kept | BIT(kept)
    fi;
    has_used_kept = true;
    unsearched = BOTH & ~marked[stretch]
}

active proctype owner() {
    byte wanted = 2 * PROMISED, cell;
    do
    :: open_section();
       do
       :: atomic { wanted > 0 && !unsearched; claim() }
       :: atomic {
           wanted > 0 && unsearched;
           cell = unsearched & -unsearched;
           printf("lp: makes an object in segment %d\n", stretch);
           make_objects(stretch, cell);
           unsearched = unsearched & ~cell;
           wanted--;
           cell = 0
          }
       :: atomic { is_in_section = false; break }
       od
    :: break
    od;
done:
    atomic {
        printf("lp: ends its reservation\n");
        is_in_section = false;
        is_kept = is_kept & ~(KEEPS(release_on_closing) << kept);
        kept = NONE;
        MUST(nothing_stays_kept, !is_kept)
    }
}

active proctype rival() {
    byte s;
end:
    do
    :: atomic {
        room > 0;
        room--;
        adopt(s, true);
        printf("lp1: takes segment %d\n", s);
        make_objects(s, BOTH);
        s = 0
       }
    :: atomic {
        LISTED_SEGMENTS;
        pick(s, LISTED_SEGMENTS);
        printf("lp1: fills the holes of segment %d\n", s);
        make_objects(s, listed[s]);
        listed[s] = 0;
        s = 0
       }
    od
}

inline sweep() {
    MUST(no_claim_is_swept, is_behind || stretch != s);
    if
    :: !marked[s] && !(HAS(is_kept, s) && KEEPS(the_sweep_frees_no_kept_segment)) ->
        printf("gc: frees segment %d\n", s);
        MUST(a_kept_segment_stays_its_owners, kept != s);
        in_use = in_use & ~BIT(s);
        room++
    :: else ->
        listed[s] = (HAS(is_kept, s) && KEEPS(the_sweep_lists_no_kept_segment) -> 0
                                                                               : BOTH & ~marked[s])
    fi
}

active proctype gc() {
    byte s;
    do
    :: atomic {
        printf("gc: marks, and begins an epoch\n");
        for (s : 0 .. SEGMENTS - 1) {
            if
            :: true
            :: objects[s] == BOTH -> objects[s] = 1
            :: objects[s] == BOTH -> objects[s] = 2
            :: objects[s] -> objects[s] = 0
            fi;
            marked[s] = objects[s];
            listed[s] = 0
        };
        s = 0;
        is_new = 0;
        is_behind = true;
        sweep_has_ended = false
       };
       !(is_in_section && is_behind);
       do
       :: atomic {
           s < SEGMENTS;
           if
           :: HAS(in_use & ~is_new, s) -> sweep()
           :: else
           fi;
           s++
          }
       :: atomic { s == SEGMENTS; s = 0; sweep_has_ended = true; break }
       od
    od
}
