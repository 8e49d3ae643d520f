#include "mutator/checks.h"
#include "mutator/fork.h"
#include "mutator/image/plan.h"
#include "mutator/waiting/reserve.h"

static size_t metadata_segments(const image_plan *plan) {
    return divide_up(plan->footprint.metadata_bytes, SEGMENT_COST);
}

/* Templates cannot draw on a promise, so the part for metadata goes back to the pool. */
static void release_for_metadata(tandem_mutator *m, const image_plan *plan) {
    const size_t released = smaller(plan->footprint.metadata_bytes,
                                    excess(m->promise, plan->footprint.segments * SEGMENT_COST));
    if (released > 0)
        pool_unpromise(&m->heap->pool, released);
    m->promise -= released;
}

tandem_status tandem_image_read(tandem_mutator *m, tandem_image image, tandem_value *v) {
    if (!v)
        return MISUSE(m, __func__, "the result pointer is NULL");
    *v = TANDEM_NONE;
    if (!in_section(m, __func__))
        return TANDEM_BAD_ARGUMENT;
    image_plan plan = {0};
    word root = NONE;
    tandem_status status = plan_check(&plan, __func__, m->heap, image);
    if (status == TANDEM_OK) {
        release_for_metadata(m, &plan);
        status = plan_build(&plan, m, &root);
    }
    if (status == TANDEM_OK)
        *v = loose(m, root);
    catalog_free(&plan.catalog);
    return status;
}

tandem_status tandem_image_reserve(tandem_mutator *m, tandem_image image) {
    if (refuse_inherited(m->heap, __func__))
        return TANDEM_BAD_STATE;
    if (!on_own_thread(m, __func__))
        return TANDEM_BAD_ARGUMENT;
    image_plan plan = {0};
    const tandem_status status = plan_check(&plan, __func__, m->heap, image);
    catalog_free(&plan.catalog);
    if (status != TANDEM_OK)
        return status;
    return tandem_reserve(m, (plan.footprint.segments + metadata_segments(&plan)) *
                                 RESERVED_PER_SEGMENT);
}
