/* The main thread's loop: it accepts connections and deals them to the workers. */
#ifndef STRESS_CACHE_SERVER_LISTENER_H
#define STRESS_CACHE_SERVER_LISTENER_H

#include "stress/cache/server/settings.h"
#include "stress/cache/server/worker.h"

/* Serves until `stop` is readable. False: it could not listen, and the cause was printed. */
bool listen_and_serve(const settings *given, worker *workers, server_stats *stats, int stop);

#endif
