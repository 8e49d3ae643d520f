#include <stdio.h>
#include <tandem/tandem.h>

int main(void) {
    tandem_heap *heap;
    tandem_mutator *m;
    if (tandem_heap_create(NULL, &heap) || tandem_attach(heap, &m)) {
        fprintf(stderr, "%s\n", tandem_last_error());
        return 1;
    }
    tandem_enter(m); /* in a section, values in C variables need no rooting */
    tandem_value list = TANDEM_NIL;
    for (int i = 1; i <= 1000; i++)
        list = tandem_cons(m, tandem_fixnum(i), list);
    int64_t sum = 0;
    for (; tandem_is_pair(m, list); list = tandem_cdr(m, list))
        sum += tandem_fixnum_value(tandem_car(m, list));
    tandem_leave(m); /* the list is garbage now */
    printf("%lld\n", (long long)sum);
    tandem_detach(m);
    return tandem_heap_destroy(heap) || sum != 500500;
}
