/* Pairs and lists. */
#include "stress/lisp/primitives/primitives.h"

void add_item(machine *vm, list_builder *list, value item) {
    const value pair = list_of_one(vm, item);
    list->first = finish_list(vm, list, pair);
    list->last = pair;
}

value finish_list(machine *vm, const list_builder *list, value tail) {
    if (tandem_is_nil(list->first))
        return tail;
    stored(vm, tandem_set_cdr(vm->m, list->last, tail));
    return list->first;
}

/* A cycle comes back to the pair that was met at the last power of two, as in Brent (1980). */
ptrdiff_t list_length(machine *vm, value list) {
    tandem_mutator *const m = vm->m;
    ptrdiff_t length = 0;
    for (value met = TANDEM_NIL; tandem_is_pair(m, list); list = tandem_cdr(m, list)) {
        if (tandem_eq(m, list, met))
            return -1;
        if ((length & (length - 1)) == 0)
            met = list;
        length++;
    }
    return tandem_is_nil(list) ? length : -1;
}

static size_t proper_length(machine *vm, value list) {
    const ptrdiff_t length = list_length(vm, list);
    if (length < 0)
        wrong_type(vm, list, "a list");
    return (size_t)length;
}

static value count_arguments(machine *vm, value list) {
    const size_t count = proper_length(vm, list);
    if (count >= MOST_FRAME_SLOTS)
        fail(vm, TANDEM_NIL, "apply: too many arguments: %zu", count);
    return of_size(count);
}

#define PAIR expect(vm, args[0], TANDEM_TYPE_PAIR, "a pair")

FALLBACK(apply, "%apply", 2, 2, count_arguments(vm, args[1]))
FALLBACK(cons, "cons", 2, 2, cons(vm, args[0], args[1]))
FALLBACK(car, "car", 1, 1, car(vm, args[0]))
FALLBACK(cdr, "cdr", 1, 1, cdr(vm, args[0]))
FALLBACK(set_car, "set-car!", 2, 2, stored(vm, tandem_set_car(vm->m, PAIR, args[1])))
FALLBACK(set_cdr, "set-cdr!", 2, 2, stored(vm, tandem_set_cdr(vm->m, PAIR, args[1])))
FORMULA(make_list, "list", 0, ANY_COUNT, made(vm, tandem_list(vm->m, count, args)))
FORMULA(is_list, "list?", 1, 1, boolean(list_length(vm, args[0]) >= 0))
FORMULA(length, "length", 1, 1, of_size(proper_length(vm, args[0])))

PRIMITIVE(reverse, "reverse", 1, 1) {
    value rest = args[0], result = TANDEM_NIL;
    for (size_t n = proper_length(vm, rest); n > 0; n--, rest = cdr(vm, rest))
        result = cons(vm, car(vm, rest), result);
    return result;
}

PRIMITIVE(append, "append", 0, ANY_COUNT) {
    list_builder result = {0};
    for (size_t i = 0; i + 1 < count; i++) {
        value rest = args[i];
        for (size_t n = proper_length(vm, rest); n > 0; n--, rest = cdr(vm, rest))
            add_item(vm, &result, car(vm, rest));
    }
    return count ? finish_list(vm, &result, args[count - 1]) : TANDEM_NIL;
}
