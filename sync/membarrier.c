#include "sync/membarrier.h"

#include "sync/host.h"
#include "sync/process.h"
#include "sync/requests.h"

#include <sys/syscall.h>
#include <unistd.h>
#include <urcu/config.h>

/* A liburcu that was built to insist on membarrier has no such variable. */
#ifdef CONFIG_RCU_FORCE_SYS_MEMBARRIER
static const int urcu_memb_has_sys_membarrier = 1;
#else
extern int urcu_memb_has_sys_membarrier;
#endif

/* These are the kernel's numbers, since musl-gcc does not have the kernel's headers. */
typedef enum {
    QUERY = 0,
    GLOBAL = 1 << 0,
    PRIVATE_EXPEDITED = 1 << 3,
    REGISTER_PRIVATE_EXPEDITED = 1 << 4
} membarrier_command;

/* The kernel's slowest timer interrupts every 10 ms. */
#define TWO_TIMER_INTERRUPTS_NS UINT64_C(25000000)

static long ask_kernel(membarrier_command command) {
    const int saved_errno = errno;
    const long result = syscall(SYS_membarrier, (long)command, 0L, 0L);
    errno = saved_errno;
    return result;
}

bool liburcu_can_synchronize(void) {
    /* If the call failed as liburcu was loaded, its readers use fences and it never asks again. */
    if (!urcu_memb_has_sys_membarrier || ask_kernel(PRIVATE_EXPEDITED) == 0)
        return true;
    if (ask_kernel(REGISTER_PRIVATE_EXPEDITED) == 0)
        return ask_kernel(PRIVATE_EXPEDITED) == 0;
    /* Before Linux 4.14 there is only the global command, which liburcu then uses. */
    const long commands = ask_kernel(QUERY);
    return commands > 0 && (commands & (GLOBAL | PRIVATE_EXPEDITED)) == GLOBAL;
}

/* Time stands in for membarrier: a thread that is interrupted or switched out passes a fence, and a
 * CPU with no timer drains its stores far sooner by itself (Morrison and Afek 2015). */
static void await_fence_on_every_thread(void) {
    const uint64_t deadline_ns = sync_now_ns() + TWO_TIMER_INTERRUPTS_NS;
    for (uint32_t failures = 0; sync_now_ns() < deadline_ns; failures++)
        give_way(failures);
}

/* A section notes that it has begun, and then reads the stamp. If its thread's fence came after the
 * note, the note is seen here. Otherwise the section reads the new stamp, and need not be awaited.
 */
void await_sections_slowly(const sync_domain *domain) {
    await_fence_on_every_thread();
    const uint64_t tick = tick_section_clock();
    request_yields(domain->mode);
    for (const sync_processor *p = atomic_load(&domain->processors); p; p = p->next)
        for (uint32_t failures = 0; is_in_section_since(p, tick); failures++)
            give_way(failures);
}
