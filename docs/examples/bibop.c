/* MacLISP's types on one-word list cells: a symbol is bound to a constant in pure space, and an
 * array of flonums outgrows its space. An argument replaces the number. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tandem/bibop.h>

enum {
    SAMPLES = 20000
};

static void require(bool condition) {
    if (!condition) {
        fprintf(stderr, "bibop: %s\n", tandem_last_error());
        exit(1);
    }
}

static tandem_value intern(tandem_mutator *m, const char *name) {
    const tandem_value symbol = tandem_intern(m, name, strlen(name));
    require(!tandem_is_none(symbol));
    return symbol;
}

/* Binds ANSWER to (integer N). A symbol with a value needs no root. */
static void define_answer(tandem_mutator *m, const char *decimals) {
    tandem_value items[2] = {intern(m, "integer")};
    tandem_value constant;
    require(tandem_bignum_parse(m, decimals, strlen(decimals), &items[1]) == TANDEM_OK);
    require(tandem_purify(m, tandem_list(m, 2, items), &constant) == TANDEM_OK);
    require(tandem_symbol_set_value(m, intern(m, "answer"), constant) == TANDEM_OK);
}

static bool print_answer(tandem_mutator *m) {
    tandem_value constant;
    if (!tandem_symbol_value(m, intern(m, "answer"), &constant))
        return false;
    const tandem_value bignum = tandem_car(m, tandem_cdr(m, constant));
    const size_t size = tandem_bignum_print(m, bignum, NULL, 0) + 1;
    char *const text = malloc(size);
    if (!text)
        return false;
    tandem_bignum_print(m, bignum, text, size);
    printf("(%s %s)\n", tandem_symbol_name(m, tandem_car(m, constant), NULL), text);
    free(text);
    return tandem_is_pure(m, constant) && tandem_is_number(m, bignum);
}

static size_t double_the_space(tandem_type space, size_t max_bytes, size_t wanted_bytes,
                               void *context) {
    (void)space, (void)wanted_bytes, (void)context;
    printf("flonum space is full at %zu bytes\n", max_bytes);
    return 2 * max_bytes;
}

static tandem_value make_samples(tandem_mutator *m) {
    size_t length = 1;
    const tandem_value samples = tandem_array(m, 1, &length, TANDEM_NIL);
    for (size_t i = 0; i < SAMPLES; i++) {
        if (i == length) {
            length *= 2;
            require(tandem_array_resize(m, samples, 1, &length, TANDEM_NIL) == TANDEM_OK);
        }
        require(tandem_array_set(m, samples, 1, &i, tandem_flonum(m, (double)i / 8)) == TANDEM_OK);
    }
    return samples;
}

int main(int argc, char **argv) {
    tandem_config config = tandem_config_default();
    config.layout = TANDEM_LAYOUT_BIBOP;
    tandem_heap *heap;
    tandem_mutator *m;
    require(tandem_heap_create(&config, &heap) == TANDEM_OK);
    require(tandem_attach(heap, &m) == TANDEM_OK);
    const tandem_space_limits limits = {.max_bytes = 65536, .on_full = double_the_space};
    require(tandem_heap_set_space_limits(heap, TANDEM_TYPE_FLONUM, &limits) == TANDEM_OK);

    tandem_enter(m);
    define_answer(m, argc > 1 ? argv[1] : "340282366920938463463374607431768211456");
    require(tandem_push(m, make_samples(m)) == TANDEM_OK);
    require(tandem_collect(m, TANDEM_COMPACT) == TANDEM_OK);
    const bool has_answer = print_answer(m);
    tandem_leave(m);

    const tandem_space_stats flonums = tandem_heap_space_stats(heap, TANDEM_TYPE_FLONUM);
    printf("%" PRIu64 " flonums in %" PRIu64 " bytes\n", flonums.live_cells, flonums.held_bytes);
    tandem_detach(m);
    require(tandem_heap_destroy(heap) == TANDEM_OK);
    return !has_answer || flonums.live_cells != SAMPLES;
}
