#include "stress/harness/fault.h"

#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    SECONDS_FOR_THE_MONITOR = 5
};

static atomic_bool is_claimed;
static atomic_bool is_written;
static char first_fault[FAULT_CAPACITY];
static _Atomic(const char *) repeat_command = "";

static const struct {
    int number;
    const char *message;
} crashes[] = {{.number = SIGSEGV, .message = "crash: SIGSEGV"},
               {.number = SIGBUS, .message = "crash: SIGBUS"},
               {.number = SIGILL, .message = "crash: SIGILL"},
               {.number = SIGFPE, .message = "crash: SIGFPE"},
               {.number = SIGABRT, .message = "crash: SIGABRT"}};

/* Safe in a signal handler. */
void fault_record(const char *message) {
    if (atomic_exchange(&is_claimed, true))
        return;
    memcpy(first_fault, message, strnlen(message, sizeof first_fault - 1));
    atomic_store(&is_written, true);
}

void fault(const char *format, ...) {
    char message[FAULT_CAPACITY];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    fault_record(message);
    for (;;)
        pause();
}

const char *fault_message(void) {
    return atomic_load(&is_written) ? first_fault : NULL;
}

void *must_have(void *memory) {
    if (memory == NULL)
        fault("the harness itself is out of memory");
    return memory;
}

/* In one write, since several threads may crash at once. */
static void say_crash(const char *message) {
    const char *const parts[] = {message, "\nrepeat: ", atomic_load(&repeat_command)};
    char text[FAULT_CAPACITY];
    size_t length = 0;
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        for (const char *at = parts[i]; *at != '\0' && length + 1 < sizeof text; at++)
            text[length++] = *at;
    text[length++] = '\n';
    const ssize_t written = write(STDERR_FILENO, text, length);
    (void)written;
}

static void on_crash(int number) {
    size_t i = 0;
    while (crashes[i].number != number)
        i++;
    fault_record(crashes[i].message);
    sleep(SECONDS_FOR_THE_MONITOR);
    say_crash(crashes[i].message);
    _Exit(EXIT_FAILURE);
}

/* NULL without a sanitizer. */
__attribute__((weak)) void __sanitizer_set_death_callback(void (*callback)(void));

static void on_sanitizer_death(void) {
    say_crash("crash: the sanitizer's report is above");
}

void fault_catch_crashes(void) {
    if (__sanitizer_set_death_callback != NULL)
        __sanitizer_set_death_callback(on_sanitizer_death);
    struct sigaction action = {.sa_handler = on_crash};
    sigemptyset(&action.sa_mask);
    for (size_t i = 0; i < sizeof crashes / sizeof *crashes; i++) {
        /* A sanitizer's handler has more to tell, so it stays. */
        struct sigaction present;
        if (sigaction(crashes[i].number, NULL, &present) == 0 && present.sa_handler == SIG_DFL)
            sigaction(crashes[i].number, &action, NULL);
    }
}

void fault_set_repeat_command(const char *command) {
    atomic_store(&repeat_command, command);
}
