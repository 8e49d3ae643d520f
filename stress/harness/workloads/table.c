#include "stress/harness/workloads/workload.h"

extern const workload graph_workload, stack_machine_workload, tokens_workload, counters_workload,
    hide_workload, fragment_workload, listpdl_workload, churn_workload, limit_workload;

const workload *const workloads[] = {
    &graph_workload,    &stack_machine_workload, &tokens_workload,
    &counters_workload, &hide_workload,          &fragment_workload,
    &listpdl_workload,  &churn_workload,         &limit_workload};
const size_t workload_count = sizeof workloads / sizeof(const workload *);
