#include "stress/harness/clock.h"
#include "stress/harness/run.h"

int main(int argc, char **argv) {
    return harness_main(argc, argv, (patience){.grace_ns = 30 * SECOND, .hang_ns = 30 * SECOND});
}
