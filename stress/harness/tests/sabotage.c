/* The harness on a library that misbehaves in the way that SABOTAGE names. The linker sends calls
 * to the functions below through their wrappers. */
#include "stress/harness/clock.h"
#include "stress/harness/run.h"

#include <tandem/bibop.h>
#include <tandem/nql.h>
#include <tandem/steele.h>
#include <tandem/table.h>
#include <tandem/template.h>

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define WRAP(name) __typeof__(name) __real_##name, __wrap_##name

WRAP(tandem_vector_cas);
WRAP(tandem_root_cas);
WRAP(tandem_root_set);
WRAP(tandem_detail_poke);
WRAP(tandem_detail_root_get);
WRAP(tandem_steele_clobber);
WRAP(tandem_detail_bytes_view);
WRAP(tandem_section_phase);
WRAP(tandem_hunk_set);
WRAP(tandem_cons_as);
WRAP(tandem_detail_record);
WRAP(tandem_symbol_set_value);
WRAP(tandem_nql_store);
WRAP(tandem_nql_isolate_and_replace);
WRAP(tandem_weak_get);
WRAP(tandem_weak_refers_to);
WRAP(tandem_table_set);
WRAP(tandem_table_count);
WRAP(tandem_template_set_data);
WRAP(tandem_unwind);
WRAP(tandem_add_finalizer);
WRAP(tandem_identity_hash);
WRAP(tandem_heap_create);

enum {
    CALLS_PER_STRIKE = 50
};

static const char *sabotage = "";

static bool is_chosen(const char *name) {
    return strcmp(sabotage, name) == 0;
}

static bool strikes(const char *name) {
    static _Thread_local unsigned calls;
    return is_chosen(name) && ++calls % CALLS_PER_STRIKE == 0;
}

bool __wrap_tandem_vector_cas(tandem_mutator *m, tandem_value vector, size_t i,
                              tandem_value expected, tandem_value desired) {
    return __real_tandem_vector_cas(m, vector, i, expected,
                                    strikes("lost-cas") ? expected : desired);
}

bool __wrap_tandem_root_cas(tandem_mutator *m, tandem_root *root, tandem_value expected,
                            tandem_value desired) {
    return __real_tandem_root_cas(m, root, expected, strikes("lost-root-cas") ? expected : desired);
}

tandem_status __wrap_tandem_root_set(tandem_mutator *m, tandem_root *root, tandem_value v) {
    return strikes("lost-root-set") ? TANDEM_OK : __real_tandem_root_set(m, root, v);
}

tandem_status __wrap_tandem_detail_poke(tandem_mutator *m, size_t depth, tandem_value v) {
    return strikes("lost-poke") ? TANDEM_OK : __real_tandem_detail_poke(m, depth, v);
}

tandem_value __wrap_tandem_detail_root_get(tandem_mutator *m, const tandem_root *root) {
    const tandem_value v = __real_tandem_detail_root_get(m, root);
    if (tandem_is_pair(m, v) && strikes("duplicate"))
        return tandem_cons(m, tandem_car(m, v), tandem_cdr(m, v));
    return v;
}

tandem_status __wrap_tandem_steele_clobber(tandem_mutator *m, size_t j) {
    if (!strikes("lost-clobber"))
        return __real_tandem_steele_clobber(m, j);
    tandem_steele_popitem(m);
    return tandem_steele_popitem(m);
}

const void *__wrap_tandem_detail_bytes_view(tandem_mutator *m, tandem_value bytes) {
    if (tandem_bytes_length(m, bytes) > 0 && strikes("flipped-bit"))
        ((unsigned char *)tandem_bytes_data(m, bytes))[tandem_bytes_length(m, bytes) - 1] ^= 1;
    return __real_tandem_detail_bytes_view(m, bytes);
}

tandem_status __wrap_tandem_hunk_set(tandem_mutator *m, tandem_value hunk, size_t i,
                                     tandem_value v) {
    return strikes("lost-hunk-set") ? TANDEM_OK : __real_tandem_hunk_set(m, hunk, i, v);
}

tandem_value __wrap_tandem_cons_as(tandem_mutator *m, tandem_layout layout, tandem_value car,
                                   tandem_value cdr) {
    if (tandem_is_pair(m, cdr) && strikes("unshared-tail"))
        cdr = __real_tandem_cons_as(m, layout, tandem_car(m, cdr), tandem_cdr(m, cdr));
    return __real_tandem_cons_as(m, layout, car, cdr);
}

tandem_value __wrap_tandem_detail_record(tandem_mutator *m, const tandem_template *type,
                                         const tandem_field_init *fields) {
    const tandem_value record = __real_tandem_detail_record(m, type, fields);
    const tandem_template_spec *const spec = tandem_template_describe(type);
    const size_t last = spec->field_count - 1;
    if (fields != NULL && spec->fields[last].kind == TANDEM_FIELD_INT && strikes("updated-raw"))
        tandem_record_set_int(m, record, last, fields[last].integer ^ 16);
    return record;
}

tandem_status __wrap_tandem_symbol_set_value(tandem_mutator *m, tandem_value symbol,
                                             tandem_value value) {
    return strikes("lost-binding") ? TANDEM_OK : __real_tandem_symbol_set_value(m, symbol, value);
}

tandem_status __wrap_tandem_nql_store(tandem_mutator *m, tandem_value cell,
                                      tandem_nql_object contents) {
    if (contents.tag != 0 && strikes("lost-tag"))
        tandem_nql_set_cell_tag(m, cell, 0);
    return __real_tandem_nql_store(m, cell, contents);
}

tandem_status __wrap_tandem_nql_isolate_and_replace(tandem_mutator *m, tandem_value cell,
                                                    tandem_value heir) {
    return strikes("lost-replace") ? TANDEM_OK
                                   : __real_tandem_nql_isolate_and_replace(m, cell, heir);
}

tandem_status __wrap_tandem_table_set(tandem_mutator *m, tandem_value table, tandem_value key,
                                      tandem_value value) {
    return strikes("lost-table-set") ? TANDEM_OK : __real_tandem_table_set(m, table, key, value);
}

tandem_value __wrap_tandem_weak_get(tandem_mutator *m, tandem_value weak) {
    return strikes("early-nil") ? TANDEM_NIL : __real_tandem_weak_get(m, weak);
}

bool __wrap_tandem_weak_refers_to(tandem_mutator *m, tandem_value weak, tandem_value v) {
    return __real_tandem_weak_refers_to(m, weak, v) != strikes("wrong-referent");
}

size_t __wrap_tandem_table_count(tandem_mutator *m, tandem_value table) {
    return __real_tandem_table_count(m, table) + is_chosen("miscount");
}

tandem_status __wrap_tandem_template_set_data(const tandem_template *type, void *data) {
    return __real_tandem_template_set_data(type, strikes("lost-data") ? NULL : data);
}

void __wrap_tandem_unwind(tandem_mutator *m, tandem_scope scope) {
    if (!strikes("lost-unwind"))
        __real_tandem_unwind(m, scope);
}

tandem_status __wrap_tandem_add_finalizer(tandem_mutator *m, tandem_value object,
                                          tandem_finalizer *action, void *context) {
    if (strikes("finalized-twice"))
        __real_tandem_add_finalizer(m, object, action, context);
    return is_chosen("never-finalized") ? TANDEM_OK
                                        : __real_tandem_add_finalizer(m, object, action, context);
}

uint32_t __wrap_tandem_identity_hash(tandem_mutator *m, tandem_value v) {
    return __real_tandem_identity_hash(m, v) + strikes("new-hash");
}

tandem_status __wrap_tandem_heap_create(const tandem_config *config, tandem_heap **heap) {
    tandem_config changed = *config;
    if (is_chosen("born-public"))
        changed.nursery = TANDEM_NURSERY_OFF;
    return __real_tandem_heap_create(&changed, heap);
}

/* The linker cannot wrap an inline path, so this shuts the gates that lead round two wrappers. */
static void shut_read_gates(tandem_detail_gates *gates) {
    gates->rootspace = 0;
    gates->read_bytes = TANDEM_DETAIL_TAG_MASK + 1;
    gates->reads_uncondemned = false;
}

/* Every worker calls this as each of its sections begins. */
tandem_phase __wrap_tandem_section_phase(tandem_mutator *m) {
    shut_read_gates(tandem_detail_gates_of(m));
    if (strikes("hang"))
        sleep_ns(3600 * SECOND);
    if (strikes("segv"))
        *(volatile char *)mmap(NULL, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) = 0;
    if (strikes("abort"))
        abort();
    if (strikes("misuse"))
        tandem_peek(m, SIZE_MAX);
    const tandem_phase phase = __real_tandem_section_phase(m);
    return phase == TANDEM_PHASE_UPDATE && is_chosen("no-update") ? TANDEM_PHASE_IDLE : phase;
}

int main(int argc, char **argv) {
    const char *const chosen = getenv("SABOTAGE");
    if (chosen != NULL)
        sabotage = chosen;
    const bool never_passes = is_chosen("no-update") || is_chosen("born-public");
    const patience limits = {.grace_ns = never_passes ? SECOND / 10 : 30 * SECOND,
                             .hang_ns = is_chosen("hang") ? SECOND / 2 : 30 * SECOND};
    return harness_main(argc, argv, limits);
}
