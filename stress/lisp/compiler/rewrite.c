/* Rewrites a form by the rules of prelude/syntax.scm, which look like those of syntax-rules.
 * In a pattern, an ellipsis must end its list. In a template, it repeats over one pattern's. */
#include "stress/lisp/compiler/tree.h"

/* Matching makes a list of (variable . form). For an ellipsis it adds one entry, whose key is the
 * pattern from there on, and whose value has such a list for each repetition. */
typedef struct matches {
    value entries;
    const struct matches *outer;
} matches;

typedef struct {
    machine *vm;
    value literals;
    value aliases; /* a list of (symbol . alias) */
} rewriter;

static value find_entry(machine *vm, value key, value entries) {
    for (; !tandem_is_nil(entries); entries = cdr(vm, entries))
        if (tandem_eq(vm->m, car(vm, car(vm, entries)), key))
            return car(vm, entries);
    return TANDEM_NIL;
}

static bool contains(machine *vm, value tree, value leaf) {
    for (; is_pair(vm, tree); tree = cdr(vm, tree))
        if (contains(vm, car(vm, tree), leaf))
            return true;
    return tandem_eq(vm->m, tree, leaf);
}

static bool is_repeated(machine *vm, value list) {
    const value rest = cdr(vm, list);
    return is_pair(vm, rest) && tandem_eq(vm->m, car(vm, rest), lisp.ellipsis);
}

static value vector_to_list(machine *vm, value vector) {
    value list = TANDEM_NIL;
    for (size_t i = tandem_vector_length(vm->m, vector); i > 0; i--)
        list = cons(vm, tandem_vector_ref(vm->m, vector, i - 1), list);
    return list;
}

static bool match(const rewriter *r, value pattern, value form, value *entries) {
    machine *const vm = r->vm;
    if (is_identifier(vm, pattern)) {
        if (contains(vm, r->literals, pattern))
            return tandem_eq(vm->m, unalias(vm, form), pattern);
        *entries = cons(vm, cons(vm, pattern, form), *entries);
        return true;
    }
    if (tandem_is(vm->m, pattern, TANDEM_TYPE_VECTOR))
        return tandem_is(vm->m, form, TANDEM_TYPE_VECTOR) &&
               match(r, vector_to_list(vm, pattern), vector_to_list(vm, form), entries);
    if (!is_pair(vm, pattern))
        return tandem_eq(vm->m, pattern, form);
    if (!is_repeated(vm, pattern))
        return is_pair(vm, form) && match(r, car(vm, pattern), car(vm, form), entries) &&
               match(r, cdr(vm, pattern), cdr(vm, form), entries);
    list_builder repetitions = {0};
    for (; is_pair(vm, form); form = cdr(vm, form)) {
        value inner = TANDEM_NIL;
        if (!match(r, car(vm, pattern), car(vm, form), &inner))
            return false;
        add_item(vm, &repetitions, inner);
    }
    *entries = cons(vm, cons(vm, pattern, repetitions.first), *entries);
    return tandem_is_nil(form);
}

static bool shares_variable(machine *vm, value pattern, value template) {
    if (is_pair(vm, pattern))
        return shares_variable(vm, car(vm, pattern), template) ||
               shares_variable(vm, cdr(vm, pattern), template);
    return is_identifier(vm, pattern) && contains(vm, template, pattern);
}

static value repetitions_for(machine *vm, value template, const matches *found) {
    for (; found; found = found->outer) {
        for (value rest = found->entries; !tandem_is_nil(rest); rest = cdr(vm, rest)) {
            const value key = car(vm, car(vm, rest));
            if (is_pair(vm, key) && shares_variable(vm, car(vm, key), template))
                return cdr(vm, car(vm, rest));
        }
    }
    return TANDEM_NIL;
}

static value substitute(rewriter *r, value name, const matches *found) {
    machine *const vm = r->vm;
    value entry = TANDEM_NIL;
    for (; found && tandem_is_nil(entry); found = found->outer)
        entry = find_entry(vm, name, found->entries);
    if (tandem_is_nil(entry))
        entry = find_entry(vm, name, r->aliases);
    if (tandem_is_nil(entry)) {
        const tandem_field_init fields[] = {[ALIAS_SYMBOL].value = name};
        entry = cons(vm, name, tandem_record(vm->m, lisp.alias, fields));
        r->aliases = cons(vm, entry, r->aliases);
    }
    return cdr(vm, entry);
}

static value instantiate(rewriter *r, value template, const matches *found) {
    machine *const vm = r->vm;
    if (is_identifier(vm, template))
        return substitute(r, template, found);
    if (!is_pair(vm, template))
        return template;
    const value head = car(vm, template);
    if (!is_repeated(vm, template)) {
        const value first = instantiate(r, head, found);
        return cons(vm, first, instantiate(r, cdr(vm, template), found));
    }
    list_builder items = {0};
    for (value rest = repetitions_for(vm, head, found); !tandem_is_nil(rest); rest = cdr(vm, rest))
        add_item(vm, &items, instantiate(r, head, &(matches){car(vm, rest), found}));
    return finish_list(vm, &items, instantiate(r, cdr(vm, cdr(vm, template)), found));
}

bool rewrite(machine *vm, value rules, value form, value *result) {
    rewriter r = {.vm = vm, .literals = car(vm, rules)};
    for (rules = cdr(vm, rules); !tandem_is_nil(rules); rules = cdr(vm, rules)) {
        const value rule = car(vm, rules);
        matches found = {TANDEM_NIL, NULL};
        if (match(&r, cdr(vm, car(vm, rule)), cdr(vm, form), &found.entries)) {
            *result = instantiate(&r, car(vm, cdr(vm, rule)), &found);
            return true;
        }
    }
    return false;
}
