/* SipHash-2-4 (Aumasson and Bernstein 2012). Clients choose the keys, so the hash has a secret. */
#ifndef STRESS_CACHE_STORE_SIPHASH_H
#define STRESS_CACHE_STORE_SIPHASH_H

#include "stress/cache/store/text.h"

uint64_t siphash(const uint64_t secret[static 2], text message);

#endif
