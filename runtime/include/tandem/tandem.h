/* Tandem: a precise collector that marks and compacts while the program's threads keep running.
 *
 * A thread attaches to a heap and works on it in sections. A value in a C variable is "loose": it
 * is valid until its section ends. Only what a root or a listpdl reaches outlives a section,
 * apart from what is pure. */
#ifndef TANDEM_TANDEM_H
#define TANDEM_TANDEM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TANDEM_VERSION_MAJOR 1
#define TANDEM_VERSION_MINOR 1
#define TANDEM_VERSION_PATCH 0

#include <tandem/detail/linkage.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct tandem_heap tandem_heap;
typedef struct tandem_mutator tandem_mutator;
typedef struct tandem_root tandem_root;
typedef struct tandem_pinned tandem_pinned;

/* A struct, so that == does not compile: an object that is being moved has two addresses.
 * A zeroed one is nil. */
typedef struct {
    uintptr_t bits;
} tandem_value;

/* ---- Errors ---- */

typedef enum {
    TANDEM_OK = 0,
    TANDEM_NO_MEMORY,
    TANDEM_BAD_ARGUMENT,
    TANDEM_BAD_STATE,   /* not now: a thread is attached, a wait could deadlock, or after fork */
    TANDEM_SYSTEM_ERROR /* the operating system refused something other than memory */
} tandem_status;

/* The cause of this thread's latest failure; "" if there has been none. */
TANDEM_DETAIL_API const char *tandem_last_error(void);

/* Called on misuse, and on the collector's thread when verify=on finds a fault. If it returns, the
 * misused call changes nothing and gives TANDEM_BAD_ARGUMENT, TANDEM_NONE, false, 0 or NULL. */
typedef void tandem_misuse_handler(const char *function, const char *cause, void *context);

/* A grace period that has lasted over a second. Threads are named as by gettid(). */
typedef struct {
    int32_t thread_id;         /* whose section holds it up; 0 if that is no section of Tandem's */
    int32_t waiting_thread_id; /* one that waits for the collector meanwhile, or 0 */
    uint64_t waited_ns;
    const char *thread_name; /* these two last until the handler returns */
    const char *message;     /* as log=on prints it */
} tandem_holdup;

/* Called on a thread of the library's, which may call only tandem_heap_stats. */
typedef void tandem_holdup_handler(const tandem_holdup *holdup, void *context);

/* ---- Heaps ---- */

/* How tandem_cons and tandem_list make pairs. The other pair functions take any. */
typedef enum {
    TANDEM_LAYOUT_CELLS,    /* two words */
    TANDEM_LAYOUT_TEMPLATE, /* a record: <tandem/template.h> */
    TANDEM_LAYOUT_BIBOP,    /* one word of two halves: <tandem/bibop.h> */
    TANDEM_LAYOUT_COMPACT,  /* one word once compacted: <tandem/compact.h> */
    TANDEM_LAYOUT_NQL       /* the same, as a cell of <tandem/nql.h> */
} tandem_layout;

typedef enum {
    TANDEM_SYNC_RCU,
    TANDEM_SYNC_SEMAPHORE
} tandem_sync;

typedef enum {
    TANDEM_COMPACTION_AUTO,
    TANDEM_COMPACTION_ALWAYS,
    TANDEM_COMPACTION_NEVER
} tandem_compaction;

#define TANDEM_MAX_GC_THREADS 64
#define TANDEM_NURSERY_OFF SIZE_MAX

/* Start from tandem_config_default(): later releases add fields. */
typedef struct {
    tandem_layout layout;
    tandem_sync sync;
    size_t max_heap; /* bytes, metadata included, at least 2 MiB; 0: 3/4 of what is available */
    double growth;   /* heap goal over live data */
    tandem_compaction compact;
    uint32_t gc_threads; /* 0: one for each four CPUs, from 1 to 8; fewer in a small heap */
    bool verify;
    bool torture;
    bool log;
    bool host_registers_rcu; /* the program calls urcu_memb_register_thread on attached threads */
    tandem_misuse_handler *on_misuse; /* NULL: print the function and the cause, then abort */
    void *misuse_context;
    tandem_holdup_handler *on_holdup; /* or NULL */
    void *holdup_context;
    char trace[1024]; /* the file for Chrome trace events; "": none */
    /* One thread may keep so many bytes private. 0 is nursery=auto. */
    size_t nursery;
} tandem_config;

typedef struct {
    uint64_t cycles;          /* completed */
    uint64_t compactions;     /* cycles that relocated and updated */
    uint64_t allocated_bytes; /* ever; exact for sections that have ended */
    uint64_t live_bytes;      /* as the latest cycle found them */
    uint64_t committed_bytes; /* held from the system now, metadata included */
    uint64_t max_heap_bytes;  /* the limit on committed_bytes */
    uint64_t relocated_bytes; /* ever */
    uint64_t stalls;          /* waits for the collector, tandem_collect's aside */
    uint64_t stall_ns_total;
    uint64_t stall_ns_max;
    /* Of the bytes that were born private, so many died unseen, and so many were shared. */
    uint64_t reused_bytes;
    uint64_t published_bytes;
} tandem_stats;

TANDEM_DETAIL_API tandem_config tandem_config_default(void);
/* Applies "key=value, key=value". On failure the config is unchanged. */
TANDEM_DETAIL_API tandem_status tandem_config_parse(tandem_config *config, const char *options);
/* A NULL config means the defaults. TANDEM_OPTIONS in the environment overrides either. */
TANDEM_DETAIL_API tandem_status tandem_heap_create(const tandem_config *config, tandem_heap **heap);
/* TANDEM_BAD_STATE while a thread is attached, or in a section of another heap or of liburcu. Under
 * sync=rcu it may wait for the sections of other heaps, so none of those may be waiting for the
 * caller. */
TANDEM_DETAIL_API tandem_status tandem_heap_destroy(tandem_heap *heap);
/* From any thread, at any time. */
TANDEM_DETAIL_API tandem_stats tandem_heap_stats(tandem_heap *heap);

/* ---- Threads and sections ---- */

typedef enum {
    TANDEM_COLLECT,
    TANDEM_COMPACT /* also compacts, whatever compact= says, and gives back every free page */
} tandem_collection;

typedef enum {
    TANDEM_PHASE_IDLE,
    TANDEM_PHASE_MARK,
    TANDEM_PHASE_RELOCATE,
    TANDEM_PHASE_UPDATE,
    TANDEM_PHASE_RECLAIM
} tandem_phase;

/* Attaches this thread, once per heap. The mutator is for this thread alone. */
TANDEM_DETAIL_API tandem_status tandem_attach(tandem_heap *heap, tandem_mutator **mutator);
/* Ends any open section and drops the listpdl. Automatic at thread exit. */
TANDEM_DETAIL_API void tandem_detach(tandem_mutator *m);

/* Sections nest; the outermost leave ends every loose value. */
TANDEM_DETAIL_API void tandem_enter(tandem_mutator *m);
TANDEM_DETAIL_API void tandem_leave(tandem_mutator *m);
/* Leave and enter, nearly free unless the collector is waiting. Does nothing when nested. */
TANDEM_DETAIL_INLINE void tandem_yield(tandem_mutator *m);
/* Says whether a yield now would end the section. In the checked build it is always true. */
TANDEM_DETAIL_INLINE bool tandem_yield_wanted(tandem_mutator *m);
/* The phase that the collector was in when this section began. */
TANDEM_DETAIL_API tandem_phase tandem_section_phase(tandem_mutator *m);

/* These two wait. Call them outside a section, or in the outermost one, where they count as a
 * yield; elsewhere they give TANDEM_BAD_STATE. */

/* Sets room aside for this thread until its next outermost leave or reserve. A yield keeps it. */
TANDEM_DETAIL_API tandem_status tandem_reserve(tandem_mutator *m, size_t bytes);
/* Waits for a whole cycle that starts after the call. */
TANDEM_DETAIL_API tandem_status tandem_collect(tandem_mutator *m, tandem_collection kind);

/* ---- Values that need no section ---- */

#define TANDEM_NIL TANDEM_DETAIL_VALUE(TANDEM_DETAIL_NIL)
/* "No memory". Never stored: constructors pass it on, and setters give TANDEM_NO_MEMORY. */
#define TANDEM_NONE TANDEM_DETAIL_VALUE(TANDEM_DETAIL_NONE)
#define TANDEM_FIXNUM_MAX ((INT64_C(1) << 55) - 1)
#define TANDEM_FIXNUM_MIN (-TANDEM_FIXNUM_MAX - 1)

TANDEM_DETAIL_INLINE bool tandem_is_nil(tandem_value v);
TANDEM_DETAIL_INLINE bool tandem_is_none(tandem_value v);
TANDEM_DETAIL_INLINE bool tandem_is_fixnum(tandem_value v);
/* TANDEM_NONE for a number out of range. */
TANDEM_DETAIL_INLINE tandem_value tandem_fixnum(int64_t n);
/* Anything but a fixnum is misuse, reported to a heap that this thread is attached to, or else to
 * the default handler. */
TANDEM_DETAIL_INLINE int64_t tandem_fixnum_value(tandem_value v);

/* ---- Objects: all in a section. Field reads acquire and field writes release. ---- */

typedef enum {
    TANDEM_TYPE_NONE,
    TANDEM_TYPE_NIL,
    TANDEM_TYPE_FIXNUM,
    TANDEM_TYPE_PAIR,
    TANDEM_TYPE_VECTOR,
    TANDEM_TYPE_BYTES,
    TANDEM_TYPE_CELL,   /* of a space made with <tandem/steele.h> */
    TANDEM_TYPE_RECORD, /* this and the next: <tandem/template.h> */
    TANDEM_TYPE_IMMEDIATE,
    TANDEM_TYPE_FLONUM, /* this and the next four: <tandem/bibop.h> */
    TANDEM_TYPE_BIGNUM,
    TANDEM_TYPE_SYMBOL,
    TANDEM_TYPE_HUNK,
    TANDEM_TYPE_ARRAY,
    TANDEM_TYPE_WEAK,  /* a weak reference or an ephemeron: <tandem/weak.h> */
    TANDEM_TYPE_TABLE, /* <tandem/table.h> */
    TANDEM_TYPE_STACK
} tandem_type;

TANDEM_DETAIL_INLINE bool tandem_eq(tandem_mutator *m, tandem_value a, tandem_value b);
TANDEM_DETAIL_INLINE bool tandem_is_pair(tandem_mutator *m, tandem_value v);
TANDEM_DETAIL_INLINE tandem_type tandem_type_of(tandem_mutator *m, tandem_value v);
/* Whether tandem_type_of gives that type. For a constant type it makes only the test needed. */
TANDEM_DETAIL_INLINE bool tandem_is(tandem_mutator *m, tandem_value v, tandem_type type);
/* Equal for values that are tandem_eq, for as long as they live. 0 only if there is no memory. */
TANDEM_DETAIL_API uint32_t tandem_identity_hash(tandem_mutator *m, tandem_value v);

TANDEM_DETAIL_INLINE tandem_value tandem_cons(tandem_mutator *m, tandem_value car,
                                              tandem_value cdr);
/* A pair of that layout, whichever the heap's is. A bibop pair is misuse unless the heap has
 * layout=bibop, or a max-heap of 4 GiB at most. */
TANDEM_DETAIL_API tandem_value tandem_cons_as(tandem_mutator *m, tandem_layout layout,
                                              tandem_value car, tandem_value cdr);
TANDEM_DETAIL_API tandem_value tandem_list(tandem_mutator *m, size_t n, const tandem_value *items);
/* The car and the cdr of nil are nil. */
TANDEM_DETAIL_INLINE tandem_value tandem_car(tandem_mutator *m, tandem_value pair);
TANDEM_DETAIL_INLINE tandem_value tandem_cdr(tandem_mutator *m, tandem_value pair);
TANDEM_DETAIL_INLINE tandem_status tandem_set_car(tandem_mutator *m, tandem_value pair,
                                                  tandem_value v);
TANDEM_DETAIL_INLINE tandem_status tandem_set_cdr(tandem_mutator *m, tandem_value pair,
                                                  tandem_value v);

TANDEM_DETAIL_INLINE tandem_value tandem_vector(tandem_mutator *m, size_t n, tandem_value fill);
TANDEM_DETAIL_INLINE tandem_value tandem_vector_of(tandem_mutator *m, size_t n,
                                                   const tandem_value *items);
TANDEM_DETAIL_INLINE size_t tandem_vector_length(tandem_mutator *m, tandem_value vector);
TANDEM_DETAIL_INLINE tandem_value tandem_vector_ref(tandem_mutator *m, tandem_value vector,
                                                    size_t i);
TANDEM_DETAIL_INLINE tandem_status tandem_vector_set(tandem_mutator *m, tandem_value vector,
                                                     size_t i, tandem_value v);
/* Compares as tandem_eq, and never fails spuriously. */
TANDEM_DETAIL_API bool tandem_vector_cas(tandem_mutator *m, tandem_value vector, size_t i,
                                         tandem_value expected, tandem_value desired);
/* These two write n slots from index `at`. Each slot is written whole, but other threads may see
 * them change in any order. A copy's two ranges may overlap. */
TANDEM_DETAIL_API tandem_status tandem_vector_copy(tandem_mutator *m, tandem_value to, size_t at,
                                                   tandem_value from, size_t start, size_t n);
TANDEM_DETAIL_API tandem_status tandem_vector_fill(tandem_mutator *m, tandem_value vector,
                                                   size_t at, size_t n, tandem_value v);

/* NULL data means zeros. */
TANDEM_DETAIL_INLINE tandem_value tandem_bytes(tandem_mutator *m, const void *data, size_t n);
TANDEM_DETAIL_INLINE size_t tandem_bytes_length(tandem_mutator *m, tandem_value bytes);
/* Aligned to 8 bytes, to read and write until the section ends. */
TANDEM_DETAIL_INLINE void *tandem_bytes_data(tandem_mutator *m, tandem_value bytes);
/* The same, only to read. This one takes a pure byte string too. */
TANDEM_DETAIL_INLINE const void *tandem_bytes_view(tandem_mutator *m, tandem_value bytes);

/* Returns the most that an object of so many bytes, its header included, is rounded up to. The
 * statistics count no more. It needs no section, and gives SIZE_MAX if the result overflows. */
TANDEM_DETAIL_API size_t tandem_rounded_size(size_t bytes);

/* Counts memory that an object owns outside the heap toward the start of the next cycle. */
TANDEM_DETAIL_API void tandem_declare_external(tandem_mutator *m, size_t bytes);

/* ---- What outlives a section; these too are called in one ---- */

/* Roots are shared by all threads, and end with their heap. NULL: no memory. */
TANDEM_DETAIL_API tandem_root *tandem_root_create(tandem_mutator *m, tandem_value v);
TANDEM_DETAIL_INLINE tandem_value tandem_root_get(tandem_mutator *m, const tandem_root *root);
TANDEM_DETAIL_API tandem_status tandem_root_set(tandem_mutator *m, tandem_root *root,
                                                tandem_value v);
TANDEM_DETAIL_API bool tandem_root_cas(tandem_mutator *m, tandem_root *root, tandem_value expected,
                                       tandem_value desired);
/* A NULL root is ignored. */
TANDEM_DETAIL_API void tandem_root_destroy(tandem_mutator *m, tandem_root *root);

/* Keeps a byte string alive and in place until tandem_unpin. NULL: no memory. */
TANDEM_DETAIL_API tandem_pinned *tandem_pin(tandem_mutator *m, tandem_value bytes);
/* From any thread, in a section or not. */
TANDEM_DETAIL_API void *tandem_pinned_data(const tandem_pinned *pinned);
/* A NULL pin is ignored. */
TANDEM_DETAIL_API void tandem_unpin(tandem_mutator *m, tandem_pinned *pinned);

/* The listpdl is this thread's stack of values. Depth 0 is its top. */
TANDEM_DETAIL_INLINE tandem_status tandem_push(tandem_mutator *m, tandem_value v);
TANDEM_DETAIL_INLINE tandem_value tandem_pop(tandem_mutator *m);
TANDEM_DETAIL_INLINE tandem_value tandem_peek(tandem_mutator *m, size_t depth);
TANDEM_DETAIL_INLINE tandem_status tandem_poke(tandem_mutator *m, size_t depth, tandem_value v);
TANDEM_DETAIL_INLINE size_t tandem_listpdl_length(tandem_mutator *m);
/* Index 0 is the base, so an index names one slot for as long as that is not popped. */
TANDEM_DETAIL_INLINE tandem_value tandem_listpdl_get(tandem_mutator *m, size_t index);
TANDEM_DETAIL_INLINE tandem_status tandem_listpdl_set(tandem_mutator *m, size_t index,
                                                      tandem_value v);
TANDEM_DETAIL_INLINE void tandem_listpdl_truncate(tandem_mutator *m, size_t length);

/* An empty listpdl that is an object, for a fiber. It keeps its values while it is reachable or
 * current. */
TANDEM_DETAIL_API tandem_value tandem_stack(tandem_mutator *m);
/* Makes the stack this thread's current listpdl, on which the calls above act. Nil stands for the
 * thread's own. It is misuse if another thread has the stack current. Loose values stay valid. */
TANDEM_DETAIL_API tandem_status tandem_switch_stack(tandem_mutator *m, tandem_value stack);

/* ---- Leaving by longjmp or by an exception; in a section or not ---- */

/* The nesting of sections and the listpdl's length. Its members are the library's. */
typedef struct {
    uintptr_t listpdl;
    size_t length;
    uint32_t nesting;
} tandem_scope;

TANDEM_DETAIL_INLINE tandem_scope tandem_save(tandem_mutator *m);
/* Pops, and leaves or enters sections, until both are as they were saved. The listpdl that was
 * current then must be current. */
TANDEM_DETAIL_API void tandem_unwind(tandem_mutator *m, tandem_scope scope);

#include <tandem/detail/fast_paths.h>
#include <tandem/detail/listpdl_paths.h>
#include <tandem/detail/root_paths.h>
#include <tandem/detail/sequence_paths.h>
#include <tandem/detail/type_paths.h>

#ifdef __cplusplus
}
#endif

#endif
