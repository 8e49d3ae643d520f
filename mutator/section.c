/* Sections, and the gates that each opens.
 *
 * A section reads gcstate once, as it begins, and opens the inline paths that need no barrier in
 * that state. What a gate turns away goes to the barriers of barrier.h.
 *
 *   gcstate    read          store of a pointer into        allocation, if the nursery is
 *                            a public     a private one     open         closed
 *   idle       inline        inline       inline            inline       inline
 *   mark       inline        call         inline            inline       inline
 *   seal       inline        call         call              call         call
 *   reclaim    inline        inline       inline            inline       call
 *   relocate   inline *      inline *     inline *          inline       call
 *   update     inline *      inline *     inline *          call         call
 *   release    inline        inline       inline            inline       inline
 *
 * A star excepts what lies in a condemned segment. It is also a call to store into a pure or
 * summarized segment, and to store into a public object what is private, or is a one-word cell of
 * the nursery. Under sync=semaphore every store into a pair is a call, and so is everything while
 * objects move. Outside a section and in the checked build every gate is shut. The model is
 * stress/verify/models/cycle.pml. */
#include "mutator/allocation/allocate.h"
#include "mutator/barrier.h"
#include "mutator/checks.h"
#include "mutator/lifetimes/listpdl.h"
#include "mutator/records/list_scan.h"
#include "mutator/waiting/reserve.h"
#include "mutator/waiting/wait.h"
#include "sync/requests.h"

/* Every segment has one of these bits among its traits, since they are its tag. */
#define ANY_SEGMENT ((uint32_t)TANDEM_DETAIL_TAG_MASK)

/* This word of requests has a grace period under way, and a count that want_yield never sees. */
static const uint64_t always = TANDEM_CHECKED ? TANDEM_DETAIL_EVERY_YIELD : 1;
/* Nothing can be taken from these, so the inline paths never write them. */
static supply no_supplies[MAX_SPACES];

static void observe(tandem_mutator *m, gcstamp stamp) {
    const uint64_t last_epoch = epoch_of(m->stamp);
    m->stamp = stamp;
    m->state = gcstamp_state(stamp);
    m->colour = colour_of(stamp);
    if (epoch_of(stamp) != last_epoch)
        forget_claims(m, epoch_of(stamp) == last_epoch + 1);
    collector_note_section(m->collector);
}

static void set_access_gates(tandem_mutator *m, bool may_read, bool may_write) {
    m->gates.read_pair = may_read ? TAG_PAIR : NO_TAG;
    m->gates.read_other_car = may_write ? m->gates.pairs.tag : NO_TAG;
    m->gates.read_vector = may_read ? TAG_VECTOR : NO_TAG;
    m->gates.read_bytes = may_read ? TAG_BYTES : NO_TAG;
    m->gates.read_record = may_read ? TAG_RECORD : NO_TAG;
    m->gates.write_record = may_write ? TAG_RECORD : NO_TAG;
    m->gates.write_pair = may_write && !m->follows_paper ? TAG_PAIR : NO_TAG;
    m->gates.write_vector = may_write ? TAG_VECTOR : NO_TAG;
    m->gates.read_word = may_write ? TAG_WORD : NO_TAG;
    m->gates.reads_uncondemned = may_write && !may_read;
}

void set_birth_gates(tandem_mutator *m) {
    if (TANDEM_CHECKED)
        return;
    const bool fields_need_barrier = m->state == GCSTATE_SEAL || m->state == GCSTATE_UPDATE;
    m->gates.supplies = fields_need_barrier || must_mark_births(m) ? no_supplies : m->supplies;
    m->gates.barred_in_private = m->state == GCSTATE_SEAL ? ANY_SEGMENT : TRAIT_CONDEMNED;
    m->gates.barred_in_public =
        is_marking(m) ? ANY_SEGMENT : TRAIT_CONDEMNED | (m->nursery.is_open ? TRAIT_NURSERY : 0);
}

static void open_yield_gate(tandem_mutator *m, const sync_mode *mode, uint32_t requests_seen) {
    if (!TANDEM_CHECKED && !m->owes_pacing)
        m->gates.yield =
            (tandem_detail_yield_gate){(const uint64_t *)mode->requests, requests_seen,
                                       mode->parity, m->processor->sync.section_parity};
}

void open_section(tandem_mutator *m) {
    const sync_mode *const mode = m->heap->sync.mode;
    const uint32_t requests = requests_so_far(mode);
    const gcstamp stamp = mode->enter(&m->processor->sync);
    if (stamp.bits != m->stamp.bits)
        observe(m, stamp);
    m->depth = 1;
    m->section_began_at = m->gates.allocated_bytes;
    /* This is rule 3 of allocation/nursery.h. */
    if (is_born_marked(m) && m->nursery.is_open && m->nursery.rewound_at != m->section_began_at)
        nursery_rewind(m);
    open_yield_gate(m, mode, requests);
    if (TANDEM_CHECKED) {
        m->serial = next_serial();
        return;
    }
    set_access_gates(m, !objects_move(m), !objects_move(m) || !m->follows_paper);
    m->gates.templates = &m->heap->templates;
    set_birth_gates(m);
    open_pair_gate(m);
    open_listpdl_gate(m);
    m->gates.rootspace = (uintptr_t)&m->heap->roots;
}

void shut_gates(tandem_mutator *m) {
    shut_pair_gate(m);
    m->gates.supplies = no_supplies;
    m->gates.templates = NULL;
    set_access_gates(m, false, false);
    shut_listpdl_gate(m);
    m->gates.rootspace = 0;
    want_yield(m);
}

void want_yield(tandem_mutator *m) {
    m->gates.yield.requests = &always;
    m->gates.yield.requests_seen = 1;
}

void close_section(tandem_mutator *m) {
    /* A visitor may have jumped out of its scan. */
    if (m->scans)
        end_scans(m, 0);
    settle_listpdl(m);
    shut_gates(m);
    if (m->gates.allocated_bytes >= m->nursery.review_at)
        nursery_review(m);
    report_counts(m);
    m->depth = 0;
    if (m->section_bytes > SEGMENT_SIZE)
        heed_large_section(m);
    m->last_section_bytes = m->section_bytes;
    m->section_bytes = 0;
    m->heap->sync.mode->leave(&m->processor->sync);
    if (m->is_long_section) {
        m->is_long_section = false;
        atomic_store(&m->collector->long_section_ns, 0);
        collector_rouse(m->collector);
    }
}

void owe_pacing(tandem_mutator *m) {
    m->owes_pacing = true;
    want_yield(m);
}

/* A thread that yields without allocating is spared the waits for room. */
static void open_after_waits(tandem_mutator *m, bool may_need_room) {
    if (m->owes_pacing || (may_need_room && pacer_bars(&m->collector->pacer))) {
        /* A fork leaves each mutator in debt, to keep this check off the common path. */
        if (sync_is_inherited(&m->heap->sync)) {
            MISUSE(m, "tandem_enter", INHERITED_HEAP);
            return;
        }
        pace(m, PACED_CALLS);
    }
    open_section(m);
    while ((may_need_room || m->reservation.is_open) && awaits_freelists(m)) {
        close_section(m);
        /* Only a reservation must be sure, should another epoch have begun meanwhile. */
        const bool looks_again = await_freelists(m) && m->reservation.is_open;
        open_section(m);
        if (!looks_again)
            return;
    }
}

void open_paced_section(tandem_mutator *m) {
    open_after_waits(m, true);
}

void tandem_enter(tandem_mutator *m) {
    if (!on_own_thread(m, __func__))
        return;
    if (m->depth > 0)
        m->depth++;
    else
        open_paced_section(m);
}

void tandem_leave(tandem_mutator *m) {
    if (!in_section(m, __func__))
        return;
    if (m->depth > 1) {
        m->depth--;
        return;
    }
    close_section(m);
    drop_reservation(m);
}

void tandem_detail_yield(tandem_mutator *m) {
    if (!in_section(m, "tandem_yield") || m->depth > 1)
        return;
    close_section(m);
    open_after_waits(m, m->gates.allocated_bytes != m->section_began_at);
}

void tandem_unwind(tandem_mutator *m, tandem_scope scope) {
    if (!on_own_thread(m, __func__))
        return;
    if (scope.listpdl != m->gates.listpdl.identity) {
        MISUSE(m, __func__, "the scope was saved while another stack was current");
        return;
    }
    if (scope.length > pdl_length(m)) {
        MISUSE(m, __func__, "the listpdl has been popped to length %zu, below the scope's %zu",
               pdl_length(m), scope.length);
        return;
    }
    if (m->depth == 0)
        open_paced_section(m);
    /* An inherited heap opens no section, and has said so. */
    if (m->depth == 0)
        return;
    end_scans(m, scope.nesting);
    pop_items(m, pdl_length(m) - scope.length);
    m->depth = scope.nesting > 0 ? scope.nesting : 1;
    if (scope.nesting == 0)
        tandem_leave(m);
}

tandem_phase tandem_section_phase(tandem_mutator *m) {
    static const tandem_phase phases[] = {
        [GCSTATE_MARK] = TANDEM_PHASE_MARK,       [GCSTATE_SEAL] = TANDEM_PHASE_MARK,
        [GCSTATE_RECLAIM] = TANDEM_PHASE_RECLAIM, [GCSTATE_RELOCATE] = TANDEM_PHASE_RELOCATE,
        [GCSTATE_UPDATE] = TANDEM_PHASE_UPDATE,   [GCSTATE_RELEASE] = TANDEM_PHASE_RECLAIM,
        [GCSTATE_IDLE] = TANDEM_PHASE_IDLE};
    return in_section(m, __func__) ? phases[m->state] : TANDEM_PHASE_IDLE;
}
