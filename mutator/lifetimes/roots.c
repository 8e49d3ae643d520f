/* These are the public calls that make, read, write and destroy roots. */
#include "mutator/barrier.h"
#include "mutator/checks.h"

static bool admit_root(const tandem_mutator *m, const char *function, const tandem_root *root) {
    if (!in_section(m, function))
        return false;
    if (!root)
        MISUSE(m, function, "the root is NULL");
    else if (rootspace_of((const slot *)root) != &m->heap->roots)
        MISUSE(m, function, "the root is from another heap");
    else if (is_vacant_root(atomic_load_explicit((const slot *)root, memory_order_relaxed)))
        MISUSE(m, function, "the root has been destroyed");
    else
        return true;
    return false;
}

tandem_root *tandem_root_create(tandem_mutator *m, tandem_value v) {
    if (admit_to_store(m, __func__, v) != TANDEM_OK)
        return NULL;
    slot *const root =
        rootspace_add(&m->heap->roots, &m->heap->pool, prepare_store(m, stored_form(v)),
                      &m->promise, &m->reservation.kept_roots);
    if (!root)
        starve(m, "root", sizeof *root);
    return (tandem_root *)root;
}

tandem_value tandem_detail_root_get(tandem_mutator *m, const tandem_root *root) {
    return admit_root(m, "tandem_root_get", root) ? loose(m, load_slot((const slot *)root))
                                                  : TANDEM_NONE;
}

tandem_status tandem_root_set(tandem_mutator *m, tandem_root *root, tandem_value v) {
    if (!admit_root(m, __func__, root))
        return TANDEM_BAD_ARGUMENT;
    const tandem_status status = admit_to_store(m, __func__, v);
    if (status == TANDEM_OK)
        store_slot((slot *)root, prepare_store(m, stored_form(v)));
    return status;
}

bool tandem_root_cas(tandem_mutator *m, tandem_root *root, tandem_value expected,
                     tandem_value desired) {
    return admit_root(m, __func__, root) && admit_to_cas(m, __func__, expected, desired) &&
           swap_root(m, (slot *)root, stored_form(expected), stored_form(desired));
}

void tandem_root_destroy(tandem_mutator *m, tandem_root *root) {
    if (root && admit_root(m, __func__, root))
        rootspace_remove(&m->heap->roots, (slot *)root);
}
