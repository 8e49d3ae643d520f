/* Steele's stack machine. Every value is on the listpdl, so the program opens no section.
 * A comment (before -- after) shows what a function does to the top of the listpdl. */
#include <stdio.h>
#include <stdlib.h>
#include <tandem/steele.h>

enum {
    CAR = 1,
    CDR = 2,
    LENGTH = 1000
};

static tandem_mutator *m;
static tandem_steele_space *listspace;

static void must(tandem_status status) {
    if (status != TANDEM_OK) {
        fprintf(stderr, "steele: %s\n", tandem_last_error());
        exit(1);
    }
}

/* ( -- list), from first to last in steps of 1 or -1 */
static void count(int first, int last) {
    const int step = first <= last ? 1 : -1;
    for (int n = first; n != last + step; n += step)
        must(tandem_steele_pushitem(m, tandem_fixnum(n)));
    must(tandem_steele_pushitem(m, TANDEM_NIL));
    for (int n = first; n != last + step; n += step)
        must(tandem_steele_create(m, listspace));
}

/* ( -- component), of the cell at that offset */
static void fetch(ptrdiff_t offset, size_t component) {
    must(tandem_steele_pdlget(m, offset));
    must(tandem_steele_select(m, component));
}

/* (list -- reversed) */
static void reverse(void) {
    must(tandem_steele_pushitem(m, TANDEM_NIL)); /* rest result */
    for (;;) {
        must(tandem_steele_pdlget(m, -1));
        if (tandem_steele_atomic(m))
            break;
        fetch(-1, CAR);
        must(tandem_steele_pdlget(m, -1));
        must(tandem_steele_create(m, listspace));
        must(tandem_steele_pdlput(m, -1)); /* result := cons(car(rest), result) */
        fetch(-1, CDR);
        must(tandem_steele_pdlput(m, -2)); /* rest := cdr(rest) */
    }
    must(tandem_steele_pdlput(m, -1));
}

int main(void) {
    tandem_config config = tandem_config_default();
    config.sync = TANDEM_SYNC_SEMAPHORE; /* P and V, as in the paper */
    tandem_heap *heap;
    must(tandem_heap_create(&config, &heap));
    must(tandem_attach(heap, &m));
    listspace = tandem_steele_listspace(heap);

    count(1, LENGTH);
    reverse();
    must(tandem_collect(m, TANDEM_COMPACT));
    count(LENGTH, 1);
    bool equal = false;
    must(tandem_steele_equal(m, &equal));
    printf("(reverse '(1 ... %d)) %s (%d ... 1)\n", LENGTH, equal ? "is" : "is not", LENGTH);

    tandem_detach(m);
    must(tandem_heap_destroy(heap));
    return !equal;
}
