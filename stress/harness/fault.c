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

static struct {
    const int number;
    const char *const message;
    struct sigaction previous;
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

static void say_crash(const char *message) {
    const char *const parts[] = {message, "\nrepeat: ", atomic_load(&repeat_command), "\n"};
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        if (write(STDERR_FILENO, parts[i], strlen(parts[i])) < 0)
            return;
}

static void on_crash(int number, siginfo_t *details, void *context) {
    size_t i = 0;
    while (crashes[i].number != number)
        i++;
    /* A sanitizer's handler has more to tell, and ends the process itself. */
    if ((crashes[i].previous.sa_flags & SA_SIGINFO) != 0) {
        say_crash(crashes[i].message);
        crashes[i].previous.sa_sigaction(number, details, context);
    }
    fault_record(crashes[i].message);
    sleep(SECONDS_FOR_THE_MONITOR);
    say_crash(crashes[i].message);
    _exit(EXIT_FAILURE);
}

void fault_catch_crashes(void) {
    struct sigaction action = {.sa_sigaction = on_crash, .sa_flags = SA_SIGINFO | SA_ONSTACK};
    sigemptyset(&action.sa_mask);
    for (size_t i = 0; i < sizeof crashes / sizeof *crashes; i++)
        sigaction(crashes[i].number, &action, &crashes[i].previous);
}

void fault_set_repeat_command(const char *command) {
    atomic_store(&repeat_command, command);
}
