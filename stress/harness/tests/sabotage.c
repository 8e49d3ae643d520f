/* The harness on a library that misbehaves in the way that SABOTAGE names. The linker sends calls
 * to the functions below through their wrappers. */
#include "stress/harness/clock.h"
#include "stress/harness/run.h"

#include <tandem/steele.h>

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define WRAP(name) __typeof__(name) __real_##name, __wrap_##name

WRAP(tandem_vector_cas);
WRAP(tandem_root_cas);
WRAP(tandem_root_set);
WRAP(tandem_poke);
WRAP(tandem_root_get);
WRAP(tandem_steele_clobber);
WRAP(tandem_bytes_data);
WRAP(tandem_section_phase);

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

tandem_status __wrap_tandem_poke(tandem_mutator *m, size_t depth, tandem_value v) {
    return strikes("lost-poke") ? TANDEM_OK : __real_tandem_poke(m, depth, v);
}

tandem_value __wrap_tandem_root_get(tandem_mutator *m, const tandem_root *root) {
    const tandem_value v = __real_tandem_root_get(m, root);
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

void *__wrap_tandem_bytes_data(tandem_mutator *m, tandem_value bytes) {
    unsigned char *const data = __real_tandem_bytes_data(m, bytes);
    if (tandem_bytes_length(m, bytes) > 0 && strikes("flipped-bit"))
        data[tandem_bytes_length(m, bytes) - 1] ^= 1;
    return data;
}

/* Every worker calls this all the time. */
tandem_phase __wrap_tandem_section_phase(tandem_mutator *m) {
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
    const patience limits = {.grace_ns = is_chosen("no-update") ? SECOND / 10 : 30 * SECOND,
                             .hang_ns = is_chosen("hang") ? SECOND / 2 : 30 * SECOND};
    return harness_main(argc, argv, limits);
}
