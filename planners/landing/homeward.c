// A straight line home says roughly where the point is. The true way from there is planned, and the
// ratio of its energy to the line's corrects the next guess. Two or three searches mostly do.
#include "planners/landing/homeward.h"

#include "planners/energy/consumption.h"
#include "planners/plan/splice.h"

// A guess aims to leave this share of the usable energy over, and is good if it leaves less than
// the second share.
static const double AIMED_SHARE = 0.004, CLOSE_SHARE = 0.01;
// After a search that found no way, the next guess takes the way to be this much dearer.
static const double DEARER = 1.15;
enum {
    SCAN_STEPS = 32,
    BISECTIONS = 10,
    SEARCHES = 4,      // once a way home is known
    MOST_SEARCHES = 8, // until then
};

typedef struct {
    const tw_trunk *trunk;
    tw_frame frame; // at home
    double home_alt_m;
    double ratio; // of the true energy to that of the line
} guess;

static double line_wh(const guess *model, double t_s) {
    const tw_trunk *trunk = model->trunk;
    tw_point at = tw_plan_at(trunk->plan, tw_plan_position(trunk->plan, t_s));
    tw_xy out = tw_frame_from_geo(&model->frame, tw_point_place(&at));
    tw_xy wind_mps = tw_wind_at(&trunk->settings.airspace->wind, tw_point_place(&at), at.alt_m,
                                trunk->plan->depart_s + t_s, NULL);
    return tw_line_energy_wh(&trunk->flight->vehicle,
                             (tw_xyz){-out.x, -out.y, model->home_alt_m - at.alt_m},
                             (model->home_alt_m + at.alt_m) / 2, wind_mps);
}

static bool seems_in_reach(const guess *model, double t_s) {
    const tw_trunk *trunk = model->trunk;
    return tw_used_by_wh(trunk->plan, trunk->used_wh, t_s) + model->ratio * line_wh(model, t_s) <=
           (1 - AIMED_SHARE) * tw_usable_wh(&trunk->flight->vehicle.energy);
}

// The last time within a range from which home seems to be in reach. A plan may come back towards
// its start, so the range is scanned from its end.
static double guess_s(const guess *model, tw_range within_s) {
    double step_s = (within_s.high - within_s.low) / SCAN_STEPS;
    int steps = 0;
    while (steps < SCAN_STEPS && !seems_in_reach(model, within_s.high - steps * step_s)) {
        steps++;
    }
    double t_s = within_s.high - steps * step_s;
    for (int i = 0; steps > 0 && i < BISECTIONS; i++) {
        step_s /= 2;
        t_s += seems_in_reach(model, t_s + step_s) ? step_s : 0;
    }
    return t_s;
}

// Plans the way from `t_s` with no regard to the battery. `*spare_wh` is what it leaves above the
// reserve, by the stricter account.
static bool try_from(const tw_trunk *trunk, double t_s, const tw_stop *home, bool land,
                     tw_landing *way, double *spare_wh) {
    tw_flight rest;
    if (!tw_fork_at(trunk, t_s, &rest)) {
        return false;
    }
    tw_vehicle vehicle = rest.vehicle;
    rest.vehicle.energy.spent_wh = -INFINITY;
    tw_landing_search search = {&rest, &trunk->settings, trunk->region, true};
    if (!tw_plan_way_to(&search, home, land, trunk->arena, way, trunk->error)) {
        return false;
    }
    *spare_wh = -INFINITY;
    if (way->outcome.reason == TW_FOUND) {
        *spare_wh = tw_usable_wh(&vehicle.energy) -
                    tw_needed_wh(&way->plan, &vehicle, &trunk->settings.airspace->wind);
    }
    return true;
}

bool tw_plan_homeward(const tw_trunk *trunk, const tw_stop *home, bool land, tw_escape *homeward) {
    tw_stop goal = {.place = home->place, .altitude = home->altitude};
    guess model = {trunk, tw_frame_at(home->place),
                   tw_amsl_at_m(home->altitude, trunk->settings.airspace->terrain, home->place), 1};
    double close_wh = CLOSE_SHARE * tw_usable_wh(&trunk->flight->vehicle.energy);
    tw_range open_s = trunk->cruise_s;
    *homeward = (tw_escape){0};
    for (int i = 0; i < (homeward->route.count ? SEARCHES : MOST_SEARCHES); i++) {
        double t_s = tw_fork_s(trunk, guess_s(&model, open_s)), spare_wh;
        tw_landing way;
        if (!try_from(trunk, t_s, &goal, land, &way, &spare_wh)) {
            return false;
        }
        if (spare_wh >= 0 && t_s >= homeward->leave_s) {
            *homeward = (tw_escape){.leave_s = t_s, .route = way.plan};
            open_s.low = t_s;
        }
        if (way.outcome.cut_short ||
            (spare_wh >= 0 && (spare_wh < close_wh || t_s >= trunk->cruise_s.high))) {
            break;
        }
        double straight_wh = line_wh(&model, t_s);
        if (isfinite(spare_wh) && straight_wh > 0 && isfinite(straight_wh)) {
            model.ratio = way.energy_wh / straight_wh;
        } else {
            model.ratio *= DEARER;
            open_s.high = tw_mix(open_s.low, t_s, 1 / DEARER);
        }
    }
    return true;
}
