/* Threads make templates as they go, in every phase, and keep records of them. Raw fields hold the
 * addresses of objects that then move or die, and must keep their bits. Weak fields must follow a
 * record that is kept, and let go of one that is not. Some records end in bytes, which are
 * rewritten in place. All threads raise the raw fields of a few shared records by CAS, and the sums
 * must come out exact. */
#include "stress/harness/fault.h"
#include "stress/harness/oracle/guise.h"
#include "stress/harness/oracle/seal.h"
#include "stress/harness/workloads/workload.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    TEMPLATES = 4096,
    STEPS_PER_TEMPLATE = 16,
    MOST_FIELDS = 80,
    SERIAL = 0, /* the field that tells one record from another */
    SHORT_TAIL = 100,
    LONG_TAIL = 64 * 1024,
    METERS = 32,
    OPS_PER_STEP = 8
};

/* A field's note has this bit if the field holds an immediate. No stamp has it. */
#define IS_IMMEDIATE (UINT64_C(1) << 63)

/* The fields of a meter. Each thread has one more, for plain stores. */
enum {
    WHOLE,
    REAL,
    BOXED,
    COUNTS
};

typedef struct {
    size_t number; /* of the template */
    uint64_t serial;
    /* A note is a parcel's stamp, an immediate's payload, raw bits, the serial of a weak field's
     * target, or the seed of a tail's bytes. */
    uint64_t fields[MOST_FIELDS];
    size_t tail_length;
} entry;

typedef struct {
    worker *w;
    tandem_root *table;
    entry *entries;
    size_t slots;
    uint64_t steps;
    uint64_t raised[METERS][COUNTS];
    uint64_t latest[METERS][COUNTS + 1];
} clerk;

static _Atomic(const tandem_template *) templates[TEMPLATES];
static const tandem_template *immediate_template;
static tandem_root *meters;
static _Atomic uint64_t raised[METERS][COUNTS];

/* Any thread may be the first to make it, and all must get the same one. */
static const tandem_template *define_template(const worker *w, size_t number) {
    dice shape = {number};
    char names[1 + MOST_FIELDS][32];
    snprintf(names[MOST_FIELDS], sizeof *names, "type-%zu", number);
    tandem_field fields[MOST_FIELDS];
    const size_t count = 2 + dice_below(&shape, dice_one_in(&shape, 16) ? MOST_FIELDS - 1 : 10);
    for (size_t i = 0; i < count; i++) {
        snprintf(names[i], sizeof *names, "field-%zu", i);
        const tandem_field_kind kind =
            i == SERIAL ? TANDEM_FIELD_INT
                        : (tandem_field_kind)dice_below(&shape, TANDEM_FIELD_DOUBLE + 1);
        fields[i] = (tandem_field){names[i], kind, kind == TANDEM_FIELD_RECORD ? "pair" : NULL};
    }
    if (count > 2 && dice_one_in(&shape, 3))
        fields[count - 1] = (tandem_field){names[count - 1], TANDEM_FIELD_BYTES, NULL};
    const tandem_template *const type =
        new_template(w, &(tandem_template_spec){.name = names[MOST_FIELDS],
                                                .fields = fields,
                                                .field_count = count,
                                                .classes = UINT64_C(1) << number % 64});
    const tandem_template *const earlier =
        atomic_exchange_explicit(&templates[number], type, memory_order_relaxed);
    if (earlier != NULL && earlier != type)
        worker_fault(w, "one spec has given two templates, for record type %zu", number);
    const void *const data = tandem_template_data(type);
    if (data != NULL && data != &templates[number])
        worker_fault(w, "record type %zu was made with another template's data", number);
    worker_expect_ok(w, tandem_template_set_data(type, &templates[number]), "set_data");
    return type;
}

static tandem_value record_at(const clerk *c, size_t slot) {
    return table_get(c->w, c->table, slot);
}

static const tandem_template_spec *spec_of(const clerk *c, tandem_value record) {
    return tandem_template_describe(tandem_template_of(c->w->m, record));
}

static void expect_serial(const clerk *c, tandem_value record, uint64_t serial, const char *what) {
    expect_type(c->w, record, TANDEM_TYPE_RECORD, what);
    if ((uint64_t)tandem_record_get_int(c->w->m, record, SERIAL) != serial)
        worker_fault(c->w, "%s is not record %" PRIu64, what, serial);
}

/* A serial names its slot. */
static bool is_kept(const clerk *c, uint64_t serial) {
    return serial != 0 && c->entries[serial % c->slots].serial == serial;
}

static void check_weak_field(const clerk *c, tandem_value target, uint64_t *serial,
                             bool has_collected) {
    if (is_kept(c, *serial)) {
        if (!tandem_eq(c->w->m, target, record_at(c, *serial % c->slots)))
            worker_fault(c->w, "a weak field has lost a record that is alive");
    } else if (tandem_is_nil(target)) {
        *serial = 0;
    } else if (*serial == 0 || has_collected) {
        worker_fault(c->w, "a record's weak field should be nil, as its target is dead");
    } else {
        expect_serial(c, target, *serial, "the target of a record's weak field");
    }
}

static uint64_t raw_bits(const clerk *c, tandem_value record, size_t i, tandem_field_kind kind) {
    if (kind == TANDEM_FIELD_INT)
        return (uint64_t)tandem_record_get_int(c->w->m, record, i);
    const double real = tandem_record_get_double(c->w->m, record, i);
    uint64_t bits = 0;
    memcpy(&bits, &real, sizeof bits);
    return bits;
}

static void write_tail(unsigned char *data, size_t length, uint64_t seed) {
    dice bytes = {seed};
    for (size_t i = 0; i < length; i++)
        data[i] = (unsigned char)dice_roll(&bytes);
}

static void check_tail(const worker *w, tandem_value record, size_t length, uint64_t seed) {
    if (tandem_tail_length(w->m, record) != length)
        worker_fault(w, "a record's tail should have %zu bytes, but has %zu", length,
                     tandem_tail_length(w->m, record));
    const unsigned char *const data = tandem_tail_view(w->m, record);
    dice bytes = {seed};
    for (size_t i = 0; i < length; i++)
        if (data[i] != (unsigned char)dice_roll(&bytes))
            worker_fault(w, "a record's tail of %zu bytes has changed at byte %zu", length, i);
}

static void check_strong_field(const worker *w, tandem_value v, uint64_t note) {
    if (!(note & IS_IMMEDIATE))
        seal_expect(w, v, note, "a record's field");
    else if (!tandem_is(w->m, v, TANDEM_TYPE_IMMEDIATE) ||
             tandem_template_of(w->m, v) != immediate_template ||
             tandem_immediate_payload(w->m, v) != (uint32_t)note)
        worker_fault(w, "a record's field should be the immediate %" PRIu32, (uint32_t)note);
}

static tandem_value checked_record(const clerk *c, size_t slot, bool has_collected) {
    tandem_mutator *const m = c->w->m;
    entry *const known = &c->entries[slot];
    const tandem_value record = record_at(c, slot);
    expect_serial(c, record, known->serial, "a record in the table");
    const uint64_t class = UINT64_C(1) << known->number % 64;
    if (tandem_template_of(m, record) !=
            atomic_load_explicit(&templates[known->number], memory_order_relaxed) ||
        !tandem_in_class(m, record, class) || tandem_in_class(m, record, ~class))
        worker_fault(c->w, "record %" PRIu64 " has changed its template", known->serial);
    if (tandem_template_data(tandem_template_of(m, record)) != &templates[known->number])
        worker_fault(c->w, "record type %zu has lost its template's data", known->number);
    const tandem_template_spec *const spec = spec_of(c, record);
    for (size_t i = SERIAL + 1; i < spec->field_count; i++) {
        const tandem_field_kind kind = spec->fields[i].kind;
        if (kind == TANDEM_FIELD_WEAK)
            check_weak_field(c, tandem_record_get(m, record, i), &known->fields[i], has_collected);
        else if (kind < TANDEM_FIELD_WEAK)
            check_strong_field(c->w, tandem_record_get(m, record, i), known->fields[i]);
        else if (kind == TANDEM_FIELD_BYTES)
            check_tail(c->w, record, known->tail_length, known->fields[i]);
        else if (raw_bits(c, record, i, kind) != known->fields[i])
            worker_fault(c->w, "a record's raw field should be %#" PRIx64 ", but is %#" PRIx64,
                         known->fields[i], raw_bits(c, record, i, kind));
    }
    return record;
}

/* For a value, TANDEM_NONE means no memory. */
static tandem_field_init new_content(const clerk *c, tandem_field_kind kind, uint64_t *note) {
    worker *const w = c->w;
    const size_t other = dice_below(&w->dice, c->slots);
    if (kind == TANDEM_FIELD_WEAK) {
        *note = c->entries[other].serial;
        return (tandem_field_init){.value = record_at(c, other)};
    }
    if (kind == TANDEM_FIELD_VALUE && dice_one_in(&w->dice, 4)) {
        *note = IS_IMMEDIATE | dice_roll(&w->dice);
        return (tandem_field_init){.value =
                                       tandem_immediate(w->m, immediate_template, (uint32_t)*note)};
    }
    if (kind < TANDEM_FIELD_WEAK) {
        *note = dice_one_in(&w->dice, 2) ? 0 : seal_new_stamp(w);
        return (tandem_field_init){.value = seal_make(w, *note)};
    }
    *note = dice_one_in(&w->dice, 4) ? dice_roll(&w->dice) : record_at(c, other).bits;
    return (tandem_field_init){.integer = (int64_t)*note};
}

static tandem_value new_record(worker *w, const tandem_template *type,
                               const tandem_field_init *fields, entry *known) {
    const tandem_template_spec *const spec = tandem_template_describe(type);
    const size_t last = spec->field_count - 1;
    if (spec->fields[last].kind != TANDEM_FIELD_BYTES)
        return tandem_record(w->m, type, fields);
    unsigned char data[SHORT_TAIL];
    const size_t length = dice_below(&w->dice, dice_one_in(&w->dice, 256) ? LONG_TAIL : SHORT_TAIL);
    known->tail_length = length;
    if (length <= sizeof data) {
        write_tail(data, length, known->fields[last]);
        return tandem_record_with_bytes(w->m, type, fields, data, length);
    }
    const tandem_value record = tandem_record_with_bytes(w->m, type, fields, NULL, length);
    if (!tandem_is_none(record))
        write_tail(tandem_tail_data(w->m, record), length, known->fields[last]);
    return record;
}

static bool replace_record(clerk *c, size_t slot) {
    worker *const w = c->w;
    const size_t newest = c->steps / STEPS_PER_TEMPLATE;
    entry fresh = {.number = (newest + dice_below(&w->dice, 8)) % TEMPLATES,
                   .serial = seal_new_stamp(w) * c->slots + slot};
    const tandem_template *const type = define_template(w, fresh.number);
    const tandem_template_spec *const spec = tandem_template_describe(type);
    tandem_field_init fields[MOST_FIELDS] = {[SERIAL] = {.integer = (int64_t)fresh.serial}};
    for (size_t i = SERIAL + 1; i < spec->field_count; i++)
        fields[i] = new_content(c, spec->fields[i].kind, &fresh.fields[i]);
    if (!table_set(w, c->table, slot, new_record(w, type, fields, &fresh)))
        return false;
    c->entries[slot] = fresh;
    return true;
}

static bool rewrite_field(clerk *c, size_t slot) {
    tandem_mutator *const m = c->w->m;
    const tandem_value record = checked_record(c, slot, false);
    const tandem_template_spec *const spec = spec_of(c, record);
    const size_t i = 1 + dice_below(&c->w->dice, spec->field_count - 1);
    const tandem_field_kind kind = spec->fields[i].kind;
    uint64_t note = 0;
    const tandem_field_init content = new_content(c, kind, &note);
    if (kind == TANDEM_FIELD_INT)
        worker_expect_ok(c->w, tandem_record_set_int(m, record, i, content.integer), "set_int");
    else if (kind == TANDEM_FIELD_DOUBLE)
        worker_expect_ok(c->w, tandem_record_set_double(m, record, i, content.real), "set_double");
    else if (kind == TANDEM_FIELD_BYTES)
        write_tail(tandem_tail_data(m, record), c->entries[slot].tail_length, note);
    else if (!field_swap(c->w, record, i, content.value))
        return false;
    c->entries[slot].fields[i] = note;
    return true;
}

static tandem_value meter_at(const worker *w, size_t which) {
    return table_get(w, meters, which);
}

static uint64_t read_meter(const worker *w, tandem_value meter, size_t field) {
    if (field == BOXED)
        return guise_number(w, tandem_record_get(w->m, meter, field), "a record's counter");
    return field == REAL ? (uint64_t)tandem_record_get_double(w->m, meter, field)
                         : (uint64_t)tandem_record_get_int(w->m, meter, field);
}

/* It gives up if another thread is first. */
static bool raise_meter(clerk *c) {
    worker *const w = c->w;
    const size_t which = dice_below(&w->dice, METERS);
    const size_t count = dice_below(&w->dice, COUNTS + 1);
    const size_t field = count < COUNTS ? count : COUNTS + w->index;
    const tandem_value meter = meter_at(w, which);
    const tandem_value box = tandem_record_get(w->m, meter, BOXED);
    const uint64_t old =
        count == BOXED ? guise_number(w, box, "a record's counter") : read_meter(w, meter, field);
    expect_count(w, old, &c->latest[which][count], count == COUNTS, "a record's counter");
    bool is_raised = true;
    if (count == WHOLE) {
        is_raised = tandem_record_cas_int(w->m, meter, field, (int64_t)old, (int64_t)old + 1);
    } else if (count == REAL) {
        is_raised = tandem_record_cas_double(w->m, meter, field, (double)old, (double)(old + 1));
    } else if (count == BOXED) {
        const tandem_value next = guise_of(w, old + 1, old + 1);
        if (tandem_is_none(next))
            return false;
        is_raised = tandem_record_cas(w->m, meter, field, box, next);
    } else {
        worker_expect_ok(w, tandem_record_set_int(w->m, meter, field, (int64_t)old + 1), "set_int");
    }
    if (!is_raised && read_meter(w, meter, field) == old)
        worker_fault(w, "a cas on a record's counter failed, though the counter has not changed");
    c->latest[which][count] += is_raised;
    if (count < COUNTS)
        c->raised[which][count] += is_raised;
    return true;
}

static bool step(clerk *c) {
    worker *const w = c->w;
    c->steps++;
    for (size_t i = 0; i < OPS_PER_STEP; i++) {
        if (!raise_meter(c))
            return false;
        worker_count_op(w);
    }
    /* The last slots are seldom touched, so their weak fields have time to die. */
    const size_t slot = dice_skewed(&w->dice, c->slots);
    if (!dice_one_in(&w->dice, 4))
        return rewrite_field(c, slot);
    checked_record(c, slot, false);
    if (w->phase != TANDEM_PHASE_IDLE)
        worker_count_milestone(w);
    return replace_record(c, dice_below(&w->dice, c->slots));
}

static void prepare(worker *w) {
    for (size_t i = 0; i < TEMPLATES; i++)
        atomic_store(&templates[i], NULL);
    immediate_template = new_template(w, &(tandem_template_spec){.name = "immediate"});
    const size_t count = COUNTS + w->crew->threads;
    char(*const names)[32] = must_have(calloc(count, sizeof *names));
    tandem_field *const fields = must_have(calloc(count, sizeof *fields));
    for (size_t i = 0; i < count; i++) {
        snprintf(names[i], sizeof *names, "count-%zu", i);
        fields[i] = (tandem_field){names[i], TANDEM_FIELD_INT, NULL};
    }
    fields[REAL].kind = TANDEM_FIELD_DOUBLE;
    fields[BOXED].kind = TANDEM_FIELD_VALUE;
    const tandem_template *const type = new_template(
        w, &(tandem_template_spec){.name = "meter", .fields = fields, .field_count = count});
    free(fields);
    free(names);
    meters = worker_new_table(w, METERS);
    for (size_t i = 0; i < METERS; i++) {
        while (!table_set(w, meters, i, tandem_record(w->m, type, NULL)))
            worker_wait_for_memory(w);
        field_set(w, meter_at(w, i), BOXED, guise_of(w, 0, 0));
        for (size_t field = 0; field < COUNTS; field++)
            atomic_store(&raised[i][field], 0);
    }
}

static void work(worker *w) {
    clerk c = {.w = w, .slots = w->crew->budget / 2048};
    c.table = worker_new_table(w, c.slots);
    c.entries = must_have(calloc(c.slots, sizeof *c.entries));
    for (size_t slot = 0; slot < c.slots; slot++, worker_continue(w))
        while (!replace_record(&c, slot))
            worker_wait_for_memory(w);
    while (worker_continue(w))
        if (!step(&c))
            worker_wait_for_memory(w);
    worker_collect(w, TANDEM_COLLECT);
    for (size_t slot = 0; slot < c.slots; slot++)
        checked_record(&c, slot, true);
    for (size_t i = 0; i < METERS; i++)
        for (size_t field = 0; field < COUNTS; field++)
            atomic_fetch_add(&raised[i][field], c.raised[i][field]);
    free(c.entries);
}

static void conclude(worker *w) {
    for (size_t i = 0; i < METERS; i++)
        for (size_t field = 0; field < COUNTS; field++)
            expect_count(w, read_meter(w, meter_at(w, i), field),
                         &(uint64_t){atomic_load(&raised[i][field])}, true,
                         "the total of a record's counter");
}

const workload records_workload = {
    .name = "records",
    .description =
        "records of thousands of templates, with raw, typed and weak fields and byte tails",
    .milestone = "templates asked for during a cycle",
    .prepare = prepare,
    .work = work,
    .conclude = conclude};
