#include "planners/search/battery.h"

#include "planners/energy/consumption.h"

double tw_sweep_energy_wh(const tw_problem *problem, const tw_segment *segments, size_t count,
                          double t_s) {
    return count
               ? tw_segments_energy_wh(&problem->flight->vehicle, segments, count,
                                       tw_air_at(&problem->dynamics->air,
                                                 tw_xyz_at(tw_segment_first_point(segments), t_s)))
               : 0;
}

static double line_energy_wh(const tw_sweep *sweep, tw_xyz from, tw_xyz to) {
    tw_xyz middle = tw_xyz_mix(from, to, 0.5);
    return tw_xyz_distance(from, to) == 0
               ? 0
               : tw_line_energy_wh(
                     &sweep->problem->flight->vehicle, tw_xyz_sub(to, from), middle.z,
                     tw_air_at(&sweep->problem->dynamics->air, tw_xyz_at(middle, sweep->t_s)));
}

// Whether the aircraft could still fly straight to the goal from a place that takes `more_wh` to
// get to. If not, the sweep has turned back.
static bool can_afford(tw_sweep *sweep, double more_wh, tw_xyz place) {
    if (isinf(sweep->budget_wh) || sweep->turned_back) {
        return !sweep->turned_back;
    }
    double total_wh =
        sweep->used_wh + more_wh + line_energy_wh(sweep, place, sweep->problem->stops[1].at);
    sweep->turned_back = total_wh > sweep->budget_wh;
    sweep->refused_wh = total_wh;
    sweep->pledged_wh =
        sweep->turned_back ? sweep->pledged_wh : tw_max(total_wh, sweep->pledged_wh);
    return !sweep->turned_back;
}

bool tw_sweep_can_afford(tw_sweep *sweep, tw_xyz from, tw_xyz to) {
    return isinf(sweep->budget_wh) ||
           can_afford(sweep,
                      line_energy_wh(sweep, sweep->at.at, from) + line_energy_wh(sweep, from, to),
                      to);
}

size_t tw_sweep_turning_point(tw_sweep *sweep, const tw_contour *line, size_t entry, size_t last) {
    double more_wh = 0;
    for (size_t at = entry; at < last && isfinite(sweep->budget_wh); at++) {
        tw_xyz next = tw_state_xyz(&line->stations[at + 1].state);
        more_wh += line_energy_wh(sweep, tw_state_xyz(&line->stations[at].state), next);
        if (!can_afford(sweep, more_wh, next)) {
            return at;
        }
    }
    return last;
}
