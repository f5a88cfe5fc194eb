#include "planners/base/work_budget.h"

static bool should_stop(void *context) {
    tw_work_budget *budget = context;
    budget->outer_stopped |= tw_should_stop(budget->outer);
    return ++budget->asked > budget->limit || budget->outer_stopped;
}

static double elapsed_ms(void *context) {
    return tw_elapsed_ms(((const tw_work_budget *)context)->outer);
}

static void progress(void *context, double share) {
    tw_progress(((const tw_work_budget *)context)->outer, share);
}

void tw_work_budget_start(tw_work_budget *budget, const tw_monitor *outer, size_t limit,
                          bool with_progress) {
    *budget = (tw_work_budget){
        .outer = outer,
        .limit = limit,
        .monitor = {budget, should_stop, elapsed_ms, with_progress ? progress : NULL, NULL}};
}
