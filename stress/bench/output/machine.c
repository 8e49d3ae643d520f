#include "stress/bench/output/output.h"

#include <gc/gc.h>
#include <gnu/libc-version.h>
#include <sched.h>
#include <string.h>
#include <sys/utsname.h>
#include <unistd.h>

#ifdef __clang__
#define COMPILER "clang", __clang_major__
#else
#define COMPILER "gcc", __GNUC__
#endif

/* Prints what stands between two marks, on the first line of a file that starts with `key`. */
static void print_field(FILE *out, const char *path, const char *key, char opening,
                        const char *closing) {
    char line[256];
    const char *field = NULL;
    FILE *const file = fopen(path, "r");
    while (file && !field && fgets(line, sizeof line, file))
        if (strncmp(line, key, strlen(key)) == 0)
            field = strchr(line, opening);
    if (file)
        fclose(file);
    field = field ? field + 1 + strspn(field + 1, " ") : "unknown";
    fprintf(out, "%.*s", (int)strcspn(field, closing), field);
}

void print_machine(FILE *out) {
    cpu_set_t cores;
    struct utsname kernel;
    if (sched_getaffinity(0, sizeof cores, &cores) != 0 || uname(&kernel) != 0)
        fail("cannot describe this machine");
    fprintf(out, "Measured on %d cores (", CPU_COUNT(&cores));
    print_field(out, "/proc/cpuinfo", "model name", ':', "\n");
    fprintf(out, ") with %.0f GiB, Linux %.*s, transparent huge pages `",
            (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE) / MIB / 1024,
            (int)strspn(kernel.release, "0123456789."), kernel.release);
    print_field(out, "/sys/kernel/mm/transparent_hugepage/enabled", "", '[', "]");
    const unsigned boehm = GC_get_version();
    fprintf(out, "`,\n%s %d, glibc %s and Boehm %u.%u.\n\n", COMPILER, gnu_get_libc_version(),
            boehm >> 16, boehm >> 8 & 0xff);
}
