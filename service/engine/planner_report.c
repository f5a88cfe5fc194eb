#include "planners/route/rrt/rrt.h"
#include "planners/route/rrt_dr/rrt_dr.h"
#include "planners/search/search.h"
#include "proto/message.h"
#include "service/engine/convert.h"
#include "service/engine/planners.h"

static bool add_controls(const tw_rrt_report *controls, tw_arena *arena,
                         Talweg__V1__PlannerReport *report) {
    report->controls = TW_NEW(arena, Talweg__V1__FlightControl *, controls->count);
    for (size_t i = 0; report->controls && i < controls->count; i++) {
        const tw_rrt_control *entry = &controls->items[i];
        Talweg__V1__FlightControl *control = TW_MESSAGE(arena, flight_control);
        if (!control) {
            return false;
        }
        control->t_s = entry->t_s;
        control->lift_coefficient = entry->controls.lift_coefficient;
        control->bank_deg = entry->controls.bank_rad / TW_RAD;
        control->thrust_n = entry->controls.thrust_n;
        report->controls[report->n_controls++] = control;
    }
    return report->n_controls == controls->count;
}

static Talweg__V1__Player *player_to_proto(const tw_player *player, tw_arena *arena) {
    Talweg__V1__Player *message = TW_MESSAGE(arena, player);
    if (message) {
        message->number = player->number;
        message->length_m = player->figures[TW_BY_LENGTH];
        message->mean_cross_track_m = player->figures[TW_BY_CROSS_TRACK];
        message->mean_curvature_per_m = player->figures[TW_BY_CURVATURE];
        message->length_rank = player->ranks[TW_BY_LENGTH];
        message->cross_track_rank = player->ranks[TW_BY_CROSS_TRACK];
        message->curvature_rank = player->ranks[TW_BY_CURVATURE];
        message->score = player->score;
    }
    return message;
}

static Talweg__V1__Detour *detour_to_proto(const tw_detour *detour, tw_arena *arena) {
    Talweg__V1__Detour *message = TW_MESSAGE(arena, detour);
    Talweg__V1__Player **ranking = TW_NEW(arena, Talweg__V1__Player *, detour->player_count);
    if (!message || !ranking) {
        return NULL;
    }
    for (size_t i = 0; i < detour->player_count; i++) {
        ranking[i] = player_to_proto(&detour->ranking[i], arena);
        if (!ranking[i]) {
            return NULL;
        }
    }
    message->leave_s = tw_thousandths(detour->leave_s);
    message->rejoin_s = tw_thousandths(detour->rejoin_s);
    message->lost_track_m = tw_thousandths(detour->lost_track_m);
    message->ranking = ranking;
    message->n_ranking = detour->player_count;
    return message;
}

static bool add_detours(const tw_rrt_dr_report *games, tw_arena *arena,
                        Talweg__V1__PlannerReport *report) {
    report->track_m = tw_thousandths(games->track_m);
    report->lost_track_m = tw_thousandths(games->lost_track_m);
    report->detours = TW_NEW(arena, Talweg__V1__Detour *, games->detours.count);
    for (size_t i = 0; report->detours && i < games->detours.count; i++) {
        report->detours[i] = detour_to_proto(&games->detours.items[i], arena);
        report->n_detours += report->detours[i] != NULL;
    }
    return report->n_detours == games->detours.count;
}

Talweg__V1__PlannerReport *tw_planner_report(const tw_flight *flight, const tw_route_stats *stats,
                                             tw_arena *arena) {
    Talweg__V1__PlannerReport *report = TW_MESSAGE(arena, planner_report);
    if (!report) {
        return NULL;
    }
    const tw_search *search =
        flight->planner == &tw_search_planner ? flight->planner_options : NULL;
    report->name = tw_planner_name(search ? search->transit : flight->planner);
    report->iterations = (uint32_t)tw_min((double)stats->iterations, UINT32_MAX);
    report->first_route_iteration =
        (uint32_t)tw_min((double)stats->first_route_iteration, UINT32_MAX);
    report->first_route_ms = tw_thousandths(stats->first_route_ms);
    report->first_length_m = tw_thousandths(stats->first_length_m);
    report->cost = tw_thousandths(stats->cost);
    bool complete = true;
    if (stats->report && flight->planner == &tw_rrt_planner) {
        complete = add_controls(stats->report, arena, report);
    } else if (stats->report && flight->planner == &tw_rrt_dr_planner) {
        complete = add_detours(stats->report, arena, report);
    }
    return complete ? report : NULL;
}
