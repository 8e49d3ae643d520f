/* The compiler's three steps: rewrite.c removes derived forms, parse.c makes a tree, and
 * generate.c makes code. All run in one section, so the tree holds loose values in C memory. */
#ifndef STRESS_LISP_COMPILER_TREE_H
#define STRESS_LISP_COMPILER_TREE_H

#include "stress/lisp/machine/code.h"

/* A rule's own symbols become *aliases*, new at each use. Only the rule can bind one, and an
 * unbound one has its built-in meaning, so rules and programs cannot capture each other's names. */
enum {
    ALIAS_SYMBOL
};

typedef struct node node;
typedef struct variable variable;

struct variable {
    value name;
    variable *outer;    /* the one that was bound before it */
    const node *lambda; /* its definition, if that is a lambda, whose frame has it in slot 0 */
    bool is_pending;    /* Its definition has not been parsed yet. */
    bool is_boxed;
    const node *owner; /* The generator sets these two: the lambda whose frame has it, and where. */
    uint16_t slot;
};

typedef enum {
    NODE_CONSTANT,
    NODE_LOCAL,
    NODE_SLOT, /* This is the generator's, for a variable or else its box. */
    NODE_GLOBAL,
    NODE_SET_LOCAL, /* These three have the new value as a child. */
    NODE_SET_GLOBAL,
    NODE_DEFINE,
    NODE_IF,
    NODE_OR,
    NODE_SEQUENCE,
    NODE_LET, /* It has a child for each variable, and then a body. */
    NODE_LAMBDA,
    NODE_CALL,
    NODE_PRIMITIVE
} node_kind;

struct node {
    node_kind kind;
    node *first, *last, *next; /* children, and the next sibling */
    size_t child_count;
    value datum;           /* a constant, or a lambda's name */
    variable *variable;    /* the one that is used, or else the last that is bound */
    size_t variable_count; /* how many are bound */
    binding *binding;      /* of a global or a primitive */
    bool has_rest;
};

/* Reads a datum of the prelude, or its end of file. */
value read_item(machine *vm, const char **text);
void define_special_forms(machine *vm);
/* Returns a lambda of no arguments. */
node *parse_program(machine *vm, value form, value lines, const char *file, int64_t line);

/* `rules` is (literals (pattern template) ...). Returns false if no pattern matches. */
bool rewrite(machine *vm, value rules, value form, value *result);

INLINE bool is_identifier(const machine *vm, value v) {
    return tandem_is(vm->m, v, TANDEM_TYPE_SYMBOL) || is_a(vm, v, lisp.alias);
}

/* Returns the symbol that an alias stands for, and any other value as it is. */
INLINE value unalias(const machine *vm, value v) {
    while (is_a(vm, v, lisp.alias))
        v = tandem_record_get(vm->m, v, ALIAS_SYMBOL);
    return v;
}

#endif
