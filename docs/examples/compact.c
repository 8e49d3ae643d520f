/* A list made by cons takes two words an element, and one once the collector has rearranged it. */
#include <stdio.h>
#include <tandem/compact.h>

/* Counts as a yield, so values in C variables do not outlast it. */
static size_t live_words(tandem_heap *heap, tandem_mutator *m) {
    if (tandem_collect(m, TANDEM_COLLECT))
        return 0;
    return tandem_heap_stats(heap).live_bytes / sizeof(tandem_value);
}

static bool shrink_a_list(tandem_heap *heap, tandem_mutator *m) {
    tandem_value list = TANDEM_NIL;
    for (int i = 10; i > 0; i--)
        list = tandem_compact_cons(m, tandem_fixnum(i), list);
    if (tandem_push(m, list))
        return false;
    const size_t chained = live_words(heap, m);
    if (tandem_collect(m, TANDEM_COMPACT))
        return false;
    const size_t sequential = live_words(heap, m);
    printf("%zu words, then %zu\n", chained, sequential);

    /* The first pair has no rst pointer any more, yet its cdr can be changed. */
    list = tandem_pop(m);
    if (tandem_set_cdr(m, list, tandem_compact_rst(m, tandem_compact_rst(m, list))))
        return false;
    int64_t sum = 0;
    for (; !tandem_compact_null(list); list = tandem_compact_rst(m, list))
        sum += tandem_fixnum_value(tandem_compact_fst(m, list));
    printf("the sum without the second element is %lld\n", (long long)sum);
    return sequential == 11 && sum == 53;
}

int main(void) {
    tandem_heap *heap;
    tandem_mutator *m;
    if (tandem_heap_create(NULL, &heap) || tandem_attach(heap, &m)) {
        fprintf(stderr, "%s\n", tandem_last_error());
        return 1;
    }
    tandem_enter(m);
    const bool has_shrunk = shrink_a_list(heap, m);
    tandem_leave(m);
    tandem_detach(m);
    return tandem_heap_destroy(heap) || !has_shrunk;
}
