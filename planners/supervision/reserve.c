#include "planners/supervision/reserve.h"

#include "planners/plan/splice.h"

// A 20 m/s aircraft that is 10% slow, or 6° off its heading, drifts at the horizontal rate. The
// growth stops after GROWTH_S, so that one silent aircraft does not close a whole district.
static const tw_separation GROWTH_MPS = {2, 0.2};
static const double GROWTH_S = 50;
// The first stretches are short, so that a neighbour is not at once inside the reserve.
static const double SHORTEST_STRETCH_S = 3, STRETCH_SHARE = 0.6;

tw_separation tw_reserve_margin(double widens_s, double time_s) {
    double grown_s = isinf(widens_s) ? 0 : tw_clamp(time_s - widens_s, 0, GROWTH_S);
    return (tw_separation){GROWTH_MPS.horizontal_m * grown_s, GROWTH_MPS.vertical_m * grown_s};
}

bool tw_cut_reserve(const tw_plan *track, double widens_s, double from_s, tw_arena *arena,
                    tw_reserve_stretches *stretches) {
    if (track->count == 0) {
        return true;
    }
    double end_s = tw_plan_arrival_s(track), start_s = track->depart_s;
    while (start_s < end_s - TW_TICK_S) {
        double grown_s = start_s - widens_s;
        double until_s =
            isinf(widens_s) || grown_s >= GROWTH_S
                ? end_s
                : tw_min(start_s + tw_max(SHORTEST_STRETCH_S, STRETCH_SHARE * grown_s), end_s);
        tw_reserve_stretch stretch = {.margin = tw_reserve_margin(widens_s, until_s)};
        if (until_s > from_s && (!tw_plan_cut(track, start_s, until_s, arena, &stretch.path) ||
                                 !TW_PUSH(arena, stretches, stretch))) {
            return false;
        }
        start_s = until_s;
    }
    return true;
}
