/* Why there is no memory. A refusal names the cause that the program could do most about. */
#ifndef MUTATOR_WAITING_SHORTAGE_H
#define MUTATOR_WAITING_SHORTAGE_H

#include "mutator/mutator.h"

typedef enum {
    NOT_SHORT,
    SHORT_FOR_SYSTEM, /* The system refused memory that max-heap allows. */
    SHORT_FOR_LIVE_DATA,
    SHORT_FOR_PINS,
    SHORT_FOR_MINIMUMS,
    SHORT_FOR_RESERVATIONS,
    SHORT_FOR_HOLDUP,      /* Another thread has stayed in one section. */
    SHORT_FOR_OWN_SECTION, /* This one has. */
    SHORT_FOR_GARBAGE      /* Open sections took the room before a cycle could free more. */
} shortage_cause;

typedef struct {
    char text[256];
} shortage_text;

/* Returns what fills a heap in which the last cycle left too little for so many bytes. */
shortage_cause cause_of_fullness(const collector *of, size_t wanted_bytes);
/* Returns the cause for an allocation that has just failed. m is NULL if a thread is attaching. */
shortage_cause cause_of_shortage(const collector *of, const tandem_mutator *m, size_t wanted_bytes);
/* The text begins with the live data if that takes much of the heap, whatever the cause. */
shortage_text describe_shortage(const collector *of, const tandem_mutator *m, shortage_cause cause);

#endif
