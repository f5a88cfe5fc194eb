#include "planners/fleet/ration.h"

static bool should_stop(void *context) {
    tw_ration *ration = context;
    ration->outer_stopped |= tw_should_stop(ration->outer);
    return ++ration->asked > ration->limit || ration->outer_stopped;
}

static double elapsed_ms(void *context) {
    return tw_elapsed_ms(((const tw_ration *)context)->outer);
}

static void progress(void *context, double share) {
    tw_progress(((const tw_ration *)context)->outer, share);
}

void tw_ration_start(tw_ration *ration, const tw_watch *outer, size_t limit, bool with_progress) {
    *ration = (tw_ration){
        .outer = outer,
        .limit = limit,
        .watch = {ration, should_stop, elapsed_ms, with_progress ? progress : NULL, NULL}};
}
