/* A service in miniature: workers share a table of accounts, and each request is one section.
 * An account is an immutable pair (balance . memo), replaced by compare-and-swap. */
#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <tandem/tandem.h>

enum {
    WORKERS = 4,
    REQUESTS_EACH = 50000,
    ACCOUNTS = 1000
};

static tandem_heap *heap;
static tandem_root *accounts;

static void require(bool condition) {
    if (!condition) {
        fprintf(stderr, "service: %s\n", tandem_last_error());
        exit(1);
    }
}

static tandem_value new_account(tandem_mutator *m, int64_t balance) {
    char memo[32];
    const int length = snprintf(memo, sizeof memo, "balance is %" PRId64, balance);
    return tandem_cons(m, tandem_fixnum(balance), tandem_bytes(m, memo, (size_t)length));
}

static int64_t balance_of(tandem_mutator *m, tandem_value account) {
    return tandem_fixnum_value(tandem_car(m, account));
}

/* The handler roots nothing: whatever it holds stays valid until its caller leaves the section. */
static bool deposit(tandem_mutator *m, size_t number, int64_t amount) {
    const tandem_value table = tandem_root_get(m, accounts);
    for (;;) {
        const tandem_value before = tandem_vector_ref(m, table, number);
        const tandem_value after = new_account(m, balance_of(m, before) + amount);
        if (tandem_is_none(after)) /* one check covers both allocations */
            return false;
        if (tandem_vector_cas(m, table, number, before, after))
            return true;
    }
}

static void *work(void *unused) {
    (void)unused;
    tandem_mutator *m;
    require(tandem_attach(heap, &m) == TANDEM_OK);
    for (size_t request = 0; request < REQUESTS_EACH; request++) {
        /* A real service waits for its next request here, where it delays no collector. */
        tandem_enter(m);
        require(deposit(m, request % ACCOUNTS, 1));
        tandem_leave(m);
    }
    tandem_detach(m);
    return NULL;
}

static int64_t total_balance(tandem_mutator *m) {
    int64_t total = 0;
    tandem_enter(m);
    const tandem_value table = tandem_root_get(m, accounts);
    for (size_t number = 0; number < ACCOUNTS; number++)
        total += balance_of(m, tandem_vector_ref(m, table, number));
    tandem_leave(m);
    return total;
}

int main(void) {
    tandem_config config = tandem_config_default();
    require(tandem_config_parse(&config, "max-heap=256M") == TANDEM_OK);
    require(tandem_heap_create(&config, &heap) == TANDEM_OK);
    tandem_mutator *m;
    require(tandem_attach(heap, &m) == TANDEM_OK);

    tandem_enter(m);
    accounts = tandem_root_create(m, tandem_vector(m, ACCOUNTS, new_account(m, 0)));
    tandem_leave(m);
    require(accounts != NULL);

    pthread_t workers[WORKERS];
    for (size_t i = 0; i < WORKERS; i++) {
        if (pthread_create(&workers[i], NULL, work, NULL) != 0) {
            fputs("service: cannot start a thread\n", stderr);
            return 1;
        }
    }
    /* Cycles start by themselves. This one is asked for to show that the workers carry on. */
    require(tandem_collect(m, TANDEM_COMPACT) == TANDEM_OK);
    for (size_t i = 0; i < WORKERS; i++)
        pthread_join(workers[i], NULL);

    const int64_t total = total_balance(m);
    printf("%" PRId64 " deposits, %" PRIu64 " cycles\n", total, tandem_heap_stats(heap).cycles);
    tandem_detach(m);
    require(tandem_heap_destroy(heap) == TANDEM_OK);
    return total != WORKERS * REQUESTS_EACH;
}
