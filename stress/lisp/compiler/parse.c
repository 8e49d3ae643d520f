/* Turns a form into a tree, in which each name is resolved and each variable knows whether it
 * needs a box. */
#include "stress/lisp/compiler/tree.h"

#include <stdio.h>

enum {
    /* The compiler recurs on the C stack, and refuses to go deeper than this. */
    MOST_NESTING = 4000
};

typedef enum {
    NOT_SPECIAL,
    QUOTE,
    IF,
    OR,
    LAMBDA,
    SET,
    DEFINE,
    BEGIN,
    RECORD_TYPE,
    SYNTAX,
    MACRO,
    SPECIAL_FORM_COUNT
} special_form;

typedef struct {
    machine *vm;
    value lines;
    const char *file;
    int64_t line;
    int nesting;
    variable *scope;
} parser;

/* This is a form of a body, which has been expanded and awaits the body's other definitions. */
typedef struct statement {
    value form;
    int64_t line;
    variable *defined;
    struct statement *next;
} statement;

void define_special_forms(machine *vm) {
    static const char *const names[SPECIAL_FORM_COUNT] = {
        [QUOTE] = "quote",    [IF] = "if",
        [OR] = "or",          [LAMBDA] = "lambda",
        [SET] = "set!",       [DEFINE] = "define",
        [BEGIN] = "begin",    [RECORD_TYPE] = "define-record-type",
        [SYNTAX] = "%syntax", [MACRO] = "define-syntax"};
    for (int form = QUOTE; form < SPECIAL_FORM_COUNT; form++)
        builtin_binding(vm, intern(vm, names[form]))->special_form = form;
}

_Noreturn static void refuse(const parser *p, const char *cause, value about) {
    const value name = unalias(p->vm, is_pair(p->vm, about) ? car(p->vm, about) : about);
    /* The prelude's own keywords, such as %case, are named after those that they help. */
    const char *const text =
        is_identifier(p->vm, name) ? tandem_symbol_name(p->vm->m, name, NULL) : "";
    fail(p->vm, TANDEM_NIL, "%s:%lld: %s%s%s", p->file, (long long)p->line, cause,
         text[0] ? ": " : "", text + (text[0] == '%'));
}

static void descend(parser *p) {
    if (++p->nesting > MOST_NESTING)
        refuse(p, "this is nested too deeply", TANDEM_NIL);
}

static value item(const parser *p, value list, size_t index) {
    for (; index > 0; index--)
        list = cdr(p->vm, list);
    return car(p->vm, list);
}

static size_t check_length(const parser *p, value form, size_t least, size_t most) {
    const ptrdiff_t length = list_length(p->vm, form);
    if (length < (ptrdiff_t)least || (size_t)length > most)
        refuse(p, "bad syntax", form);
    return (size_t)length;
}

/* ---- Nodes and names ---- */

static node *new_node(const parser *p, node_kind kind) {
    node *const result = scratch(p->vm, sizeof *result);
    result->kind = kind;
    return result;
}

static node *add_child(node *parent, node *child) {
    *(parent->last ? &parent->last->next : &parent->first) = child;
    parent->last = child;
    child->next = NULL;
    parent->child_count++;
    return parent;
}

static node *constant(const parser *p, value datum) {
    node *const result = new_node(p, NODE_CONSTANT);
    result->datum = datum;
    return result;
}

static variable *find_local(const parser *p, value name) {
    variable *local = p->scope;
    while (local && !tandem_eq(p->vm->m, local->name, name))
        local = local->outer;
    return local;
}

static binding *find_global(const parser *p, value name) {
    return is_a(p->vm, name, lisp.alias) ? builtin_binding(p->vm, unalias(p->vm, name))
                                         : visible_binding(p->vm, name);
}

static bool is_keyword(const parser *p, binding *global) {
    return global->special_form ||
           (global->rules && !lisp.is_booting &&
            tandem_eq(p->vm->m, tandem_root_get(p->vm->m, global->value), lisp.unbound));
}

/* Returns the global that a form begins with, or NULL. */
static binding *operator_of(const parser *p, value form) {
    const value head = is_pair(p->vm, form) ? car(p->vm, form) : TANDEM_NIL;
    return is_identifier(p->vm, head) && !find_local(p, head) ? find_global(p, head) : NULL;
}

static special_form special_form_of(const parser *p, value form) {
    binding *const head = operator_of(p, form);
    return head ? (special_form)head->special_form : NOT_SPECIAL;
}

static variable *bind_name(parser *p, node *binder, value name) {
    if (!is_identifier(p->vm, name))
        refuse(p, "a variable's name must be a symbol", TANDEM_NIL);
    const variable *sibling = p->scope;
    for (size_t i = 0; i < binder->variable_count; i++, sibling = sibling->outer)
        if (tandem_eq(p->vm->m, sibling->name, name))
            refuse(p, "a variable is bound twice", name);
    variable *const local = scratch(p->vm, sizeof *local);
    *local = (variable){.name = name, .outer = p->scope};
    binder->variable_count++;
    return binder->variable = p->scope = local;
}

/* ---- Derived forms ---- */

static value alias_of(const parser *p, const char *name) {
    const tandem_field_init fields[] = {[ALIAS_SYMBOL].value = intern(p->vm, name)};
    return made(p->vm, tandem_record(p->vm->m, lisp.alias, fields));
}

/* Each record type is a template, whose data is the name that the printer shows. */
static value new_record_type(const parser *p, value name, const tandem_field *fields,
                             size_t count) {
    static size_t serial;
    const char *const text = tandem_symbol_name(p->vm->m, unalias(p->vm, name), NULL);
    char unique[TANDEM_TEMPLATE_MAX_NAME];
    snprintf(unique, sizeof unique, "%.200s %zu", text, serial++);
    const tandem_template_spec spec = {.name = unique, .fields = fields, .field_count = count};
    const tandem_template *type = NULL;
    const tandem_status status = tandem_template_create(lisp.heap, &spec, &type);
    if (status != TANDEM_OK)
        refuse(p, tandem_last_error(), TANDEM_NIL);
    tandem_template_set_data(type, kept_name(p->vm, unalias(p->vm, name)));
    return of_address(type);
}

static value expand_record_type(const parser *p, value form) {
    machine *const vm = p->vm;
    const size_t count = check_length(p, form, 4, ANY_COUNT) - 4;
    /* A template with no fields would make immediates, which are all the same object. */
    tandem_field *const fields = scratch(vm, (count + 1) * sizeof *fields);
    fields[0].name = "unused";
    list_builder parts = {0};
    value rest = cdr(vm, form);
    for (size_t i = 0; i < 3; i++, rest = cdr(vm, rest))
        add_item(vm, &parts, car(vm, rest));
    for (size_t i = 0; i < count; i++, rest = cdr(vm, rest)) {
        const value field = car(vm, rest);
        if (!is_pair(vm, field) || !is_identifier(vm, car(vm, field)))
            refuse(p, "bad syntax", form);
        fields[i].name = tandem_symbol_name(vm->m, unalias(vm, car(vm, field)), NULL);
        add_item(vm, &parts, cons(vm, of_size(i), field));
    }
    if (!is_identifier(vm, item(p, form, 1)))
        refuse(p, "bad syntax", form);
    const value type = new_record_type(p, item(p, form, 1), fields, count ? count : 1);
    return cons(vm, alias_of(p, "%define-record-type"), cons(vm, type, parts.first));
}

/* Rewrites a form until it is an atom, a call or a special form, and notes its line. */
static value expand(parser *p, value form) {
    machine *const vm = p->vm;
    while (is_pair(vm, form)) {
        if (!is_false(p->lines))
            p->line = tandem_fixnum_value(
                tandem_table_get(vm->m, p->lines, form, tandem_fixnum(p->line)));
        binding *const head = operator_of(p, form);
        if (head && head->special_form == RECORD_TYPE) {
            form = expand_record_type(p, form);
        } else if (!head || !head->rules) {
            break;
        } else if (!rewrite(vm, tandem_root_get(vm->m, head->rules), form, &form)) {
            if (is_keyword(p, head))
                refuse(p, "bad syntax", form);
            break;
        }
    }
    return form;
}

/* ---- Bodies and definitions ---- */

static node *parse(parser *p, value form);
static node *parse_lambda(parser *p, value form, value name, variable *self);

static value defined_name(const parser *p, value form) {
    check_length(p, form, 3, ANY_COUNT);
    const value target = item(p, form, 1);
    const value name = is_pair(p->vm, target) ? car(p->vm, target) : target;
    if (!is_identifier(p->vm, name))
        refuse(p, "bad syntax", form);
    return name;
}

/* Parses the value of a definition, which is of a local variable or else of a global. */
static node *parse_defined_value(parser *p, value form, variable *local) {
    machine *const vm = p->vm;
    const value target = item(p, form, 1);
    value init;
    if (is_pair(vm, target)) {
        init = cons(vm, alias_of(p, "lambda"), cons(vm, cdr(vm, target), cdr(vm, cdr(vm, form))));
    } else {
        check_length(p, form, 3, 3);
        init = expand(p, item(p, form, 2));
    }
    if (special_form_of(p, init) != LAMBDA)
        return parse(p, init);
    return parse_lambda(p, init, unalias(vm, defined_name(p, form)), local);
}

static statement **gather(parser *p, value forms, node *let, statement **end) {
    const int64_t line = p->line;
    descend(p);
    for (; is_pair(p->vm, forms); forms = cdr(p->vm, forms), p->line = line) {
        const value form = expand(p, car(p->vm, forms));
        const special_form kind = special_form_of(p, form);
        if (kind == BEGIN) {
            check_length(p, form, 1, ANY_COUNT);
            end = gather(p, cdr(p->vm, form), let, end);
            continue;
        }
        statement *const next = *end = scratch(p->vm, sizeof *next);
        *next = (statement){.form = form, .line = p->line};
        end = &next->next;
        if (kind == DEFINE) {
            next->defined = bind_name(p, let, defined_name(p, form));
            next->defined->is_pending = true;
            add_child(let, constant(p, lisp.unbound));
        }
    }
    p->nesting--;
    return end;
}

static node *parse_body(parser *p, value forms) {
    variable *const outer = p->scope;
    node *const let = new_node(p, NODE_LET), *const sequence = new_node(p, NODE_SEQUENCE);
    statement *statements = NULL;
    gather(p, forms, let, &statements);
    if (!statements)
        refuse(p, "a body is empty", TANDEM_NIL);
    for (const statement *s = statements; s; s = s->next) {
        p->line = s->line;
        if (!s->defined) {
            add_child(sequence, parse(p, s->form));
            continue;
        }
        node *const set = new_node(p, NODE_SET_LOCAL);
        set->variable = s->defined;
        add_child(sequence, add_child(set, parse_defined_value(p, s->form, s->defined)));
        s->defined->is_pending = false;
    }
    p->scope = outer;
    if (let->variable_count > 0)
        return add_child(let, sequence);
    return sequence->child_count > 1 ? sequence : sequence->first;
}

static node *parse_lambda(parser *p, value form, value name, variable *self) {
    machine *const vm = p->vm;
    variable *const outer = p->scope;
    node *const lambda = new_node(p, NODE_LAMBDA);
    check_length(p, form, 3, ANY_COUNT);
    descend(p);
    lambda->datum = name;
    if (self) {
        self->lambda = lambda;
        self->is_pending = false;
    }
    value names = item(p, form, 1);
    for (; is_pair(vm, names); names = cdr(vm, names))
        bind_name(p, lambda, car(vm, names));
    lambda->has_rest = !tandem_is_nil(names);
    if (lambda->has_rest)
        bind_name(p, lambda, names);
    add_child(lambda, parse_body(p, cdr(vm, cdr(vm, form))));
    p->scope = outer;
    p->nesting--;
    return lambda;
}

/* ---- Expressions ---- */

static node *parse_variable(const parser *p, value name) {
    variable *const local = find_local(p, name);
    node *const result = new_node(p, local ? NODE_LOCAL : NODE_GLOBAL);
    result->variable = local;
    if (local) {
        /* A closure may copy the variable before it has its value. */
        local->is_boxed |= local->is_pending;
        return result;
    }
    result->binding = find_global(p, name);
    if (is_keyword(p, result->binding))
        refuse(p, "a keyword is used as a variable", name);
    return result;
}

static node *parse_set(parser *p, value form) {
    check_length(p, form, 3, 3);
    const value name = item(p, form, 1);
    if (!is_identifier(p->vm, name))
        refuse(p, "bad syntax", form);
    node *const set = parse_variable(p, name);
    set->kind = set->variable ? NODE_SET_LOCAL : NODE_SET_GLOBAL;
    if (set->variable)
        set->variable->is_boxed = true;
    else
        set->binding = declare(p->vm, unalias(p->vm, name));
    return add_child(set, parse(p, item(p, form, 2)));
}

static node *parse_each(parser *p, node_kind kind, value forms) {
    node *const parent = new_node(p, kind);
    for (; is_pair(p->vm, forms); forms = cdr(p->vm, forms))
        add_child(parent, parse(p, car(p->vm, forms)));
    return parent;
}

/* A call of a lambda becomes a let, and a call of a primitive needs no frame. */
static node *parse_call(parser *p, value form) {
    const size_t count = check_length(p, form, 1, ANY_COUNT) - 1;
    node *const call = parse_each(p, NODE_CALL, form), *const callee = call->first;
    const primitive *const direct = callee->kind == NODE_GLOBAL ? callee->binding->primitive : NULL;
    const bool is_let =
        callee->kind == NODE_LAMBDA && !callee->has_rest && callee->variable_count == count;
    if (!is_let && !(direct && count >= direct->least && count <= direct->most))
        return call;
    if (is_let && count == 0)
        return callee->first;
    node *const result = new_node(p, is_let ? NODE_LET : NODE_PRIMITIVE);
    result->binding = callee->binding;
    result->variable = callee->variable;
    result->variable_count = callee->variable_count;
    result->first = callee->next;
    result->last = count ? call->last : NULL;
    result->child_count = count;
    return is_let ? add_child(result, callee->first) : result;
}

static node *parse_expanded(parser *p, value form) {
    machine *const vm = p->vm;
    if (is_identifier(vm, form))
        return parse_variable(p, form);
    if (tandem_is_nil(form))
        refuse(p, "() must be quoted", TANDEM_NIL);
    if (!is_pair(vm, form))
        return constant(p, form);
    switch (special_form_of(p, form)) {
    case QUOTE:
        check_length(p, form, 2, 2);
        return constant(p, unalias(vm, item(p, form, 1)));
    case IF:
        if (check_length(p, form, 3, 4) == 4)
            return parse_each(p, NODE_IF, cdr(vm, form));
        return add_child(parse_each(p, NODE_IF, cdr(vm, form)), constant(p, lisp.unspecified));
    case OR:
        if (check_length(p, form, 1, ANY_COUNT) == 1)
            return constant(p, lisp.no);
        return parse_each(p, NODE_OR, cdr(vm, form));
    case BEGIN:
        if (check_length(p, form, 1, ANY_COUNT) == 1)
            return constant(p, lisp.unspecified);
        return parse_each(p, NODE_SEQUENCE, cdr(vm, form));
    case LAMBDA:
        return parse_lambda(p, form, TANDEM_NIL, NULL);
    case SET:
        return parse_set(p, form);
    case DEFINE:
        refuse(p, "a definition is where an expression should be", TANDEM_NIL);
    case MACRO:
        refuse(p, "macros are not supported", form);
    default:
        return parse_call(p, form);
    }
}

static node *parse(parser *p, value form) {
    const int64_t line = p->line;
    descend(p);
    node *const result = parse_expanded(p, expand(p, form));
    p->nesting--;
    p->line = line;
    return result;
}

static node *parse_top_level(parser *p, value form) {
    machine *const vm = p->vm;
    form = expand(p, form);
    const special_form kind = special_form_of(p, form);
    if (kind == SYNTAX) {
        builtin_binding(vm, item(p, form, 1))->rules = new_root(vm, cdr(vm, cdr(vm, form)));
        return constant(p, lisp.unspecified);
    }
    if (kind == DEFINE) {
        node *const define = new_node(p, NODE_DEFINE);
        define->binding = declare(vm, unalias(vm, defined_name(p, form)));
        return add_child(define, parse_defined_value(p, form, NULL));
    }
    if (kind != BEGIN || check_length(p, form, 1, ANY_COUNT) == 1)
        return parse(p, form);
    node *const sequence = new_node(p, NODE_SEQUENCE);
    descend(p);
    for (form = cdr(vm, form); is_pair(vm, form); form = cdr(vm, form))
        add_child(sequence, parse_top_level(p, car(vm, form)));
    p->nesting--;
    return sequence;
}

node *parse_program(machine *vm, value form, value lines, const char *file, int64_t line) {
    parser p = {.vm = vm, .lines = lines, .file = file, .line = line};
    return add_child(new_node(&p, NODE_LAMBDA), parse_top_level(&p, form));
}
