#include "api/client/summary.h"

#include <math.h>

#include "api/cli/commands.h"
#include "api/client/command.h"

static void print_plan_summary(const json_t *plan) {
    const json_t *clearance = json_object_get(plan, "clearance");
    long duration_s = lround(tw_answer_number(plan, "duration_s"));
    tw_print_line(stdout, "  %s: %.2f km in %ld min %ld s, %zu points",
                  tw_answer_text(plan, "vehicle_id"), tw_answer_number(plan, "length_m") / 1000,
                  duration_s / 60, duration_s % 60,
                  json_array_size(json_object_get(plan, "points")));
    if (clearance) {
        tw_print_line(stdout, "    %.1f to %.1f m above the ground",
                      tw_answer_number(clearance, "min_agl_m"),
                      tw_answer_number(clearance, "max_agl_m"));
    }
    if (json_object_get(clearance, "zone_m")) {
        tw_print_line(stdout, "    %.1f m from the nearest zone, %s",
                      tw_answer_number(clearance, "zone_m"),
                      tw_answer_text(clearance, "nearest_zone_id"));
    }
    if (json_object_get(plan, "flight_id")) {
        tw_print_line(stdout, "    committed as flight %s", tw_answer_text(plan, "flight_id"));
    }
}

void tw_print_job_summary(const json_t *job) {
    const char *id = tw_answer_text(job, "id");
    tw_print_line(stdout, "Job%s%s: %s in %.1f ms", *id ? " " : "", id,
                  tw_answer_text(job, "state"), tw_answer_number(job, "compute_ms"));
    const json_t *plans = json_object_get(job, "plans");
    for (size_t i = 0; i < json_array_size(plans); i++) {
        print_plan_summary(json_array_get(plans, i));
    }
}
