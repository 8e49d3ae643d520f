/* A closed loop: each connection sends a batch, and the next when it has checked every answer. */
#include "stress/cache/compare/compare.h"

#include "stress/harness/clock.h"
#include "stress/harness/dice.h"

#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

enum {
    CONNECTIONS = 32,
    ROUNDS = 7,
    ROUND_MS = 500,
    PATIENCE_MS = 60 * 1000
};

typedef struct {
    const char *name;
    size_t length, keys, set_percent, batch;
} workload;

/* Wherever there are gets, the data fits both servers, so that both do the same work. */
static const workload workloads[] = {
    {"100 B, 10% sets", 100, 150000, 10, 1},
    {"100 B, 10% sets, 16 to a batch", 100, 150000, 10, 16},
    {"10 KiB, 10% sets", 10240, 4000, 10, 1},
    {"1 KiB, all sets, evicting", 1024, 200000, 100, 1},
};

typedef struct {
    client link;
    script expected;
    uint64_t sent_ns;
} caller;

typedef struct {
    process server;
    caller callers[CONNECTIONS];
    int poller;
    dice rolls;
    double rates[ROUNDS];
    script latencies; /* doubles, in nanoseconds */
    uint64_t requests, cpu_ns;
} subject;

static void open_subject(subject *self, process server, const workload *load) {
    *self = (subject){.server = server, .poller = epoll_create1(EPOLL_CLOEXEC)};
    for (uint32_t i = 0; i < CONNECTIONS; i++) {
        self->callers[i].link = client_connect(server);
        struct epoll_event interest = {.events = EPOLLIN, .data.u32 = i};
        if (epoll_ctl(self->poller, EPOLL_CTL_ADD, self->callers[i].link.socket, &interest) != 0)
            err(EXIT_FAILURE, "epoll");
    }
    client_fill(&self->callers[0].link, 0, load->keys, load->length);
}

static void close_subject(subject *self) {
    for (size_t i = 0; i < CONNECTIONS; i++) {
        client_close(&self->callers[i].link);
        script_free(&self->callers[i].expected);
    }
    script_free(&self->latencies);
    close(self->poller);
    process_kill(self->server);
}

static void send_batch(subject *self, caller *from, const workload *load) {
    script *const batch = &from->link.scratch;
    batch->length = from->expected.length = 0;
    for (size_t i = 0; i < load->batch; i++) {
        const size_t key = dice_below(&self->rolls, load->keys);
        if (dice_below(&self->rolls, 100) < load->set_percent) {
            script_add_set(batch, key, load->length);
            script_add(&from->expected, text_of("STORED\r\n"));
        } else {
            script_print(batch, "get key:%zu\r\n", key);
            script_add_hit(&from->expected, key, load->length);
        }
    }
    from->sent_ns = now_ns();
    client_send(&from->link, script_text(batch));
}

/* Returns whether the whole answer has come. */
static bool check_answer(subject *self, caller *to) {
    const text so_far = client_receive(&to->link);
    if (self->server.may_refuse_sets && text_is(so_far, REFUSAL "\r\n")) {
        to->expected.length = 0; /* and it counts as served */
        script_add(&to->expected, so_far);
    }
    if (so_far.length > to->expected.length ||
        memcmp(so_far.start, to->expected.bytes, so_far.length) != 0)
        errx(EXIT_FAILURE, "a wrong answer, or a miss, from port %d", self->server.port);
    if (so_far.length < to->expected.length)
        return false;
    client_read(&to->link, so_far.length);
    const double latency = (double)(now_ns() - to->sent_ns);
    memcpy(script_extend(&self->latencies, sizeof latency), &latency, sizeof latency);
    return true;
}

static double run_round(subject *self, const workload *load, uint64_t span_ns) {
    const uint64_t began_ns = now_ns(), cpu_before_ns = process_cpu_ns(self->server);
    uint64_t requests = 0;
    for (size_t i = 0; i < CONNECTIONS; i++)
        send_batch(self, &self->callers[i], load);
    for (size_t waiting = CONNECTIONS; waiting > 0;) {
        struct epoll_event ready[CONNECTIONS];
        const int count = epoll_wait(self->poller, ready, CONNECTIONS, PATIENCE_MS);
        if (count <= 0)
            errx(EXIT_FAILURE, "no answer from port %d", self->server.port);
        for (int i = 0; i < count; i++) {
            caller *const next = &self->callers[ready[i].data.u32];
            if (!check_answer(self, next))
                continue;
            requests += load->batch;
            if (now_ns() - began_ns < span_ns)
                send_batch(self, next, load);
            else
                waiting--;
        }
    }
    self->requests += requests;
    self->cpu_ns += process_cpu_ns(self->server) - cpu_before_ns;
    return (double)requests / seconds_of(now_ns() - began_ns);
}

static int ascending(const void *left, const void *right) {
    const double a = *(const double *)left, b = *(const double *)right;
    return (a > b) - (a < b);
}

static double quantile(double *samples, size_t count, double fraction) {
    qsort(samples, count, sizeof *samples, ascending);
    return samples[(size_t)((double)(count - 1) * fraction)];
}

static void print_row(subject *self, const char *load, const char *name, double ratio) {
    double *const latencies = (double *)self->latencies.bytes;
    const size_t count = self->latencies.length / sizeof(double);
    printf("| %s | %s | %.0f | %.2f | %.2f | %.0f | %.0f |\n", load, name,
           quantile(self->rates, ROUNDS, 0.5), ratio,
           (double)self->cpu_ns / 1e3 / (double)self->requests,
           quantile(latencies, count, 0.5) / 1e3, quantile(latencies, count, 0.999) / 1e3);
}

static void compare_on(const plan *run, workload load) {
    load.keys /= run->shortcut;
    subject ours, peer;
    open_subject(&ours, start_cache(run->flags, ""), &load);
    open_subject(&peer, start_memcached(run->flags), &load);
    double ratios[ROUNDS];
    for (size_t round = 0; round < ROUNDS; round++) {
        subject *const order[] = {round % 2 ? &ours : &peer, round % 2 ? &peer : &ours};
        for (size_t i = 0; i < 2; i++)
            order[i]->rates[round] =
                run_round(order[i], &load, ROUND_MS * MILLISECOND / run->shortcut);
        ratios[round] = ours.rates[round] / peer.rates[round];
    }
    print_row(&ours, load.name, "tandem-cache", quantile(ratios, ROUNDS, 0.5));
    print_row(&peer, "", "memcached", 1);
    fflush(stdout);
    close_subject(&ours);
    close_subject(&peer);
}

void compare_throughput(const plan *run) {
    puts("| Workload | Server | Requests/s | Ratio | CPU µs/request | Median µs | p99.9 µs |\n"
         "|---|---|---|---|---|---|---|");
    for (size_t i = 0; i < sizeof workloads / sizeof workloads[0]; i++)
        compare_on(run, workloads[i]);
}
