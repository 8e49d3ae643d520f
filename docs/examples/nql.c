/* Patches a program that is kept as a sequence of cells. Whatever led to the old instruction leads
 * to the patch, and a compaction makes the code sequential again. */
#include <stdio.h>
#include <tandem/nql.h>

enum {
    ADD,
    MULTIPLY
};

/* The object tag is the operation, and the value its operand. */
static tandem_status assemble(tandem_mutator *m, tandem_value cell, uint8_t operation, int64_t n) {
    return tandem_nql_store(m, cell,
                            (tandem_nql_object){.value = tandem_fixnum(n), .tag = operation});
}

static int64_t run(tandem_mutator *m, tandem_value cell) {
    for (int64_t result = 0;; cell = tandem_nql_successor(m, cell)) {
        const tandem_nql_object instruction = tandem_nql_fetch(m, cell);
        const int64_t operand = tandem_fixnum_value(tandem_nql_get_value(m, instruction));
        result = instruction.tag == ADD ? result + operand : result * operand;
        if (tandem_nql_is_last(m, cell))
            return result;
    }
}

static bool patch_a_program(tandem_mutator *m) {
    const tandem_value code = tandem_nql_new_vector(m, 3);
    if (tandem_push(m, code))
        return false;
    for (int i = 0; i < 3; i++)
        if (assemble(m, tandem_nql_offset(m, code, i), ADD, i + 1))
            return false;
    const int64_t before = run(m, code);

    /* Two instructions take the place of the second. */
    const tandem_value second = tandem_nql_successor(m, code);
    const tandem_value rest = tandem_nql_new_cell_with_successor(m, tandem_nql_offset(m, code, 2));
    const tandem_value patch = tandem_nql_new_cell_with_successor(m, rest);
    if (assemble(m, patch, ADD, 4) || assemble(m, rest, MULTIPLY, 10) ||
        tandem_nql_isolate_and_replace(m, second, patch) || tandem_collect(m, TANDEM_COMPACT))
        return false;

    const int64_t after = run(m, tandem_pop(m));
    printf("1 + 2 + 3 = %lld\n(1 + 4) * 10 + 3 = %lld\n", (long long)before, (long long)after);
    return before == 6 && after == 53;
}

int main(void) {
    tandem_heap *heap;
    tandem_mutator *m;
    if (tandem_heap_create(NULL, &heap) || tandem_attach(heap, &m)) {
        fprintf(stderr, "%s\n", tandem_last_error());
        return 1;
    }
    tandem_enter(m);
    const bool is_patched = patch_a_program(m);
    tandem_leave(m);
    tandem_detach(m);
    return tandem_heap_destroy(heap) || !is_patched;
}
