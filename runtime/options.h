#ifndef RUNTIME_OPTIONS_H
#define RUNTIME_OPTIONS_H

#include <tandem/tandem.h>

/* Checks the program's config (NULL: the defaults) and applies TANDEM_OPTIONS over it. A max_heap
 * of 0 stays 0. On failure `resolved` is unchanged. */
tandem_status config_resolve(const tandem_config *given, tandem_config *resolved);

#endif
