/* Turns a tree into the code of machine/code.h. A frame's slots are used as a stack: the value of
 * an expression is *pushed* to the first free one, and takes the place of its temporaries. */
#include "stress/lisp/compiler/tree.h"

#include <string.h>

/* One of these is at work for each lambda. */
typedef struct {
    machine *vm;
    const node *lambda;
    instruction *code;
    size_t length, capacity;
    uint16_t depth; /* So many slots are in use. */
    node *captures; /* the free variables, in the closure's order */
    bool uses_closure;
} generator;

/* The jumps to one place are chained through their distances. This is the last of them, or 0. */
typedef uint32_t label;

static void generate(generator *g, const node *tree, bool is_tail);

/* Adds an instruction, which pushes its result at `base`. The address lasts until the next one. */
static instruction *emit(generator *g, opcode op, uint16_t base, instruction operands) {
    if (g->depth >= MOST_FRAME_SLOTS)
        fail(g->vm, TANDEM_NIL, "a call has too many arguments");
    if (g->length == g->capacity) {
        g->capacity = 2 * g->capacity + 8;
        instruction *const larger = scratch(g->vm, g->capacity * sizeof *larger);
        g->code = g->length ? memcpy(larger, g->code, g->length * sizeof *larger) : larger;
    }
    operands.opcode = (uint16_t)op;
    operands.top = g->depth;
    operands.to = base;
    g->depth = base + 1;
    g->code[g->length] = operands;
    return &g->code[g->length++];
}

static void push(generator *g, opcode op, instruction operands) {
    emit(g, op, g->depth, operands);
}

/* Adds an instruction that has its result in a slot which is already in use, or has none. */
static void update(generator *g, opcode op, uint16_t slot, instruction operands) {
    emit(g, op, g->depth, operands)->to = slot;
    g->depth--;
}

/* Makes the latest instruction a jump, which has no result. */
static void aim(generator *g, label *target) {
    g->code[g->length - 1].to = *target;
    *target = (label)g->length - 1;
    g->depth--;
}

static void emit_jump(generator *g, label *target) {
    push(g, OP_jump, (instruction){0});
    aim(g, target);
}

static void place(const generator *g, label target) {
    while (target) {
        const label earlier = g->code[target].to;
        g->code[target].to = (label)g->length - target;
        target = earlier;
    }
}

/* Says whether the node is a constant that code can hold, and gives it. A pure symbol or flonum
 * outlives sections too, and spares the read of a root. */
static bool is_lasting(const generator *g, const node *tree, value *constant) {
    if (tree->kind != NODE_CONSTANT)
        return false;
    const tandem_type type = tandem_type_of(g->vm->m, *constant = tree->datum);
    const bool is_purified = type == TANDEM_TYPE_SYMBOL || type == TANDEM_TYPE_FLONUM;
    if (is_purified)
        stored(g->vm, tandem_purify(g->vm->m, tree->datum, constant));
    return is_purified || type == TANDEM_TYPE_NIL || type == TANDEM_TYPE_FIXNUM ||
           type == TANDEM_TYPE_IMMEDIATE;
}

static bool is_self(const generator *g, const node *tree) {
    return (tree->kind == NODE_LOCAL || tree->kind == NODE_SLOT) &&
           tree->variable->lambda == g->lambda && !tree->variable->is_boxed;
}

static size_t capture_index(generator *g, variable *local) {
    size_t index = 0;
    node **link = &g->captures;
    for (; *link && (*link)->variable != local; link = &(*link)->next)
        index++;
    if (!*link) {
        *link = scratch(g->vm, sizeof **link);
        **link = (node){.kind = NODE_SLOT, .variable = local};
    }
    return index;
}

/* Returns a slot that has the node's value, which it pushes unless that is in the frame already. */
static uint16_t slot_of(generator *g, const node *tree) {
    if (tree->kind != NODE_SLOT && (tree->kind != NODE_LOCAL || tree->variable->is_boxed)) {
        generate(g, tree, false);
        return g->depth - 1;
    }
    if (tree->variable->owner == g->lambda)
        return tree->variable->slot;
    g->uses_closure = true;
    if (is_self(g, tree))
        return 0;
    push(g, OP_free, (instruction){.n = capture_index(g, tree->variable)});
    return g->depth - 1;
}

/* Adds an instruction whose operands are a node and its later siblings. */
static instruction *emit_on(generator *g, opcode op, const node *first) {
    const uint16_t base = g->depth;
    instruction operands = {.from = {base}};
    size_t count = 0;
    for (const node *each = first; each; each = each->next)
        count++;
    for (; first; first = first->next, operands.count++) {
        if (count > NAMED_OPERANDS)
            generate(g, first, false);
        else if (operands.count == 1 && op >= (opcode)FIRST_BINARY && op < (opcode)LAST_BINARY &&
                 is_lasting(g, first, &operands.constant))
            op++;
        else
            operands.from[operands.count] = slot_of(g, first);
    }
    return emit(g, op, base, operands);
}

/* The variables of a let or a lambda are the top slots. */
static void place_variables(generator *g, const node *binder) {
    variable *local = binder->variable;
    for (size_t i = 1; i <= binder->variable_count; i++, local = local->outer) {
        local->owner = g->lambda;
        local->slot = (uint16_t)(g->depth - i);
        if (local->is_boxed)
            update(g, OP_box, local->slot, (instruction){0});
    }
}

static opcode opcode_for(const node *tree) {
    const primitive *const callee = tree->kind == NODE_PRIMITIVE ? tree->binding->primitive : NULL;
    return callee && (callee->least == callee->most || tree->child_count == 2) ? callee->opcode : 0;
}

static bool is_constant(const node *tree, value immediate) {
    return tree->kind == NODE_CONSTANT && is_immediate(tree->datum, immediate);
}

/* Goes on if the test is true, and jumps if it is false, without making a boolean. */
static void generate_test(generator *g, const node *test, label *if_false) {
    label other = 0, end = 0;
    if (opcode_for(test) >= (opcode)FIRST_PREDICATE) {
        emit_on(g, opcode_for(test), test->first);
        aim(g, if_false);
    } else if (test->kind == NODE_CONSTANT) {
        if (is_constant(test, lisp.no))
            emit_jump(g, if_false);
    } else if (test->kind == NODE_IF && is_constant(test->last, lisp.no)) {
        generate_test(g, test->first, if_false);
        generate_test(g, test->first->next, if_false);
    } else if (test->kind == NODE_IF) {
        generate_test(g, test->first, &other);
        generate_test(g, test->first->next, if_false);
        emit_jump(g, &end);
        place(g, other);
        generate_test(g, test->last, if_false);
    } else if (test->kind == NODE_OR) {
        for (const node *child = test->first; child->next; child = child->next, other = 0) {
            generate_test(g, child, &other);
            emit_jump(g, &end);
            place(g, other);
        }
        generate_test(g, test->last, if_false);
    } else {
        const uint16_t base = g->depth;
        emit(g, OP_test, base, (instruction){.from = {slot_of(g, test)}});
        aim(g, if_false);
    }
    place(g, end);
}

static void generate_if(generator *g, const node *test, const node *yes, const node *no,
                        bool is_tail) {
    if (test->kind == NODE_IF && is_constant(test->first->next, lisp.no) &&
        is_constant(test->last, lisp.yes)) {
        /* NOLINTNEXTLINE(readability-suspicious-call-argument): a `not` swaps the arms. */
        generate_if(g, test->first, no, yes, is_tail);
        return;
    }
    const uint16_t base = g->depth;
    label other = 0, end = 0;
    generate_test(g, test, &other);
    generate(g, yes, is_tail);
    if (!is_tail)
        emit_jump(g, &end);
    place(g, other);
    g->depth = base;
    generate(g, no, is_tail);
    place(g, end);
}

/* This serves a sequence, and an `or`, which jumps to the end with the first true value. */
static void generate_each(generator *g, const node *tree, bool is_tail) {
    const uint16_t base = g->depth;
    label end = 0;
    for (const node *child = tree->first; child->next; child = child->next, g->depth = base) {
        generate(g, child, false);
        if (tree->kind == NODE_OR) {
            push(g, OP_either, (instruction){.from = {base}});
            aim(g, &end);
        }
    }
    generate(g, tree->last, is_tail);
    place(g, end);
    if (is_tail && end)
        push(g, OP_leave, (instruction){.from = {base}});
}

static void generate_let(generator *g, const node *let, bool is_tail) {
    const uint16_t base = g->depth;
    for (const node *init = let->first; init->next; init = init->next)
        generate(g, init, false);
    place_variables(g, let);
    if (is_tail)
        generate(g, let->last, true);
    else
        emit_on(g, OP_move, let->last)->to = base;
    g->depth = base + 1;
}

static void generate_call(generator *g, const node *call, bool is_tail) {
    const node *const callee = call->first;
    const uint16_t base = g->depth;
    if (callee->kind == NODE_GLOBAL) {
        const procedure *const known = callee->binding->code;
        const bool is_field = !is_tail && call->child_count == 2 && known && known->record_type;
        emit_on(g, is_field ? OP_field : OP_call_global + is_tail, callee->next)->binding =
            callee->binding;
    } else if (is_self(g, callee) && !g->lambda->has_rest &&
               call->child_count == 1 + g->lambda->variable_count) {
        instruction *const made = emit_on(g, OP_call_self + is_tail, callee->next);
        made->n = g->length - 1;
    } else {
        const uint16_t slot = slot_of(g, callee);
        instruction *const made = emit_on(g, OP_call + is_tail, callee->next);
        made->n = slot;
        made->to = base;
        g->depth = base + 1;
    }
}

static procedure *finish(const generator *g, const char *name, size_t least, size_t most) {
#define FUSE(first, second) [OP_##first][OP_##second] = OP_##first##_##second,
    static const uint8_t fused[OPCODE_COUNT][OPCODE_COUNT] = {FUSIONS(FUSE)};
    procedure *const result = keep(g->vm, sizeof *result + g->length * sizeof *g->code);
    *result = (procedure){.name = name,
                          .least = least,
                          .most = most,
                          .arity = least == most ? least : ANY_COUNT,
                          .uses_closure = g->uses_closure};
    instruction *const code = memcpy(result->code, g->code, g->length * sizeof *code);
    code[0].procedure = result;
    for (size_t i = 0; i + 1 < g->length; i++)
        if (fused[code[i].opcode][code[i + 1].opcode])
            code[i].opcode = fused[code[i].opcode][code[i + 1].opcode];
    return result;
}

static const procedure *generate_procedure(generator *g) {
    const node *const lambda = g->lambda, *const body = lambda->first;
    const size_t least = lambda->variable_count - lambda->has_rest;
    if (least >= MOST_FRAME_SLOTS)
        fail(g->vm, TANDEM_NIL, "a procedure has too many parameters");
    emit(g, OP_entry, (uint16_t)least, (instruction){0});
    if (lambda->has_rest)
        push(g, OP_rest, (instruction){0});
    place_variables(g, lambda);
    generate(g, body, true);
    procedure *const result =
        finish(g, tandem_is_nil(lambda->datum) ? "lambda" : kept_name(g->vm, lambda->datum), least,
               lambda->has_rest ? ANY_COUNT : least);
    /* Only the accessors of prelude/syntax.scm use this primitive. */
    if (body->kind == NODE_PRIMITIVE && strcmp(body->binding->name, "%record-ref") == 0) {
        result->record_type = address_of(body->first->next->datum);
        result->field = (size_t)known_fixnum(body->last->datum);
    }
    return result;
}

/* Pushes the value of a node that has nothing in tail position. */
static void generate_simple(generator *g, const node *tree) {
    const node box = {.kind = NODE_SLOT, .variable = tree->variable, .next = tree->first};
    const uint16_t base = g->depth;
    value constant;
    if (is_lasting(g, tree, &constant)) {
        push(g, OP_constant, (instruction){.constant = constant});
    } else if (tree->kind == NODE_CONSTANT) {
        push(g, OP_root, (instruction){.root = new_root(g->vm, tree->datum)});
    } else if (tree->kind == NODE_GLOBAL) {
        push(g, OP_global, (instruction){.binding = tree->binding});
    } else if (tree->kind == NODE_LAMBDA) {
        generator inner = {.vm = g->vm, .lambda = tree};
        const procedure *const code = generate_procedure(&inner);
        emit_on(g, OP_closure, inner.captures)->procedure = code;
    } else if (opcode_for(tree) >= (opcode)FIRST_PREDICATE) {
        generate_if(g, tree, &(node){.datum = lisp.yes}, &(node){.datum = lisp.no}, false);
    } else if (opcode_for(tree)) {
        emit_on(g, opcode_for(tree), tree->first);
    } else if (tree->kind == NODE_PRIMITIVE) {
        emit_on(g, OP_primitive, tree->first)->primitive = tree->binding->primitive;
    } else if (tree->kind == NODE_DEFINE || tree->kind == NODE_SET_GLOBAL) {
        const opcode op = tree->kind == NODE_DEFINE ? OP_define : OP_set_global;
        emit_on(g, op, tree->first)->binding = tree->binding;
    } else if (tree->kind != NODE_SLOT && tree->variable->is_boxed) {
        emit_on(g, tree->kind == NODE_LOCAL ? OP_unbox : OP_set_box, &box);
    } else if (tree->kind == NODE_SET_LOCAL) {
        generate(g, tree->first, false);
        update(g, OP_move, tree->variable->slot, (instruction){.from = {base}});
    } else {
        const uint16_t slot = slot_of(g, tree);
        if (g->depth == base)
            push(g, OP_move, (instruction){.from = {slot}});
    }
}

/* Pushes the node's value, or returns it if the node is in tail position. */
static void generate(generator *g, const node *tree, bool is_tail) {
    if (tree->kind == NODE_IF)
        generate_if(g, tree->first, tree->first->next, tree->last, is_tail);
    else if (tree->kind == NODE_OR || tree->kind == NODE_SEQUENCE)
        generate_each(g, tree, is_tail);
    else if (tree->kind == NODE_LET)
        generate_let(g, tree, is_tail);
    else if (tree->kind == NODE_CALL)
        generate_call(g, tree, is_tail);
    else if (is_tail)
        push(g, OP_leave, (instruction){.from = {slot_of(g, tree)}});
    else
        generate_simple(g, tree);
}

value primitive_closure(machine *vm, const primitive *body) {
    instruction code[] = {{.opcode = OP_entry}, {.opcode = OP_primitive_body, .primitive = body}};
    const generator g = {.vm = vm, .code = code, .length = 2};
    return made(vm, new_closure(vm->m, finish(&g, body->name, body->least, body->most), 0, NULL));
}

value compile(machine *vm, value form, value lines, const char *file, int64_t line) {
    generator g = {.vm = vm, .lambda = parse_program(vm, form, lines, file, line)};
    return made(vm, new_closure(vm->m, generate_procedure(&g), 0, NULL));
}
