// Plans as autopilot missions. Every altitude is AMSL, so none depends on where home is set.
#include "api/formats/exports/writers.h"
#include "api/formats/missions/items.h"

enum {
    AIRSPEED = 0,
    GROUND_SPEED = 1,
    KEEP_THROTTLE = -1,
    YAW_PARAMETER = 3,
    QGC_ALTITUDE_MODE_AMSL = 2
};

static tw_mav_item item_at(int command, tw_point point) {
    return (tw_mav_item){.command = command,
                         .frame = TW_MAV_FRAME_AMSL,
                         .parameters = {[YAW_PARAMETER] = NAN, point.lat, point.lon, point.alt_m}};
}

static bool is_above(tw_point a, tw_point b) {
    return a.lat == b.lat && a.lon == b.lon;
}

// A vertical leg at either end becomes the take-off or the landing.
static bool list_items(const tw_exported *job, tw_arena *arena, tw_mav_mission *mission) {
    const tw_plan *plan = job->plans;
    const tw_point *first = plan->points, *last = first + plan->count - 1, *touchdown = last;
    const Talweg__V1__FlightRequest *flight = job->flight;
    bool takes_off = flight && flight->take_off, lands = flight && flight->land;
    while (takes_off && first < last && is_above(first[0], first[1]) &&
           first[1].alt_m >= first[0].alt_m) {
        first++;
    }
    while (lands && first < last && is_above(last[0], last[-1]) &&
           last[-1].alt_m >= last[0].alt_m) {
        last--;
    }
    const Talweg__V1__Vehicle *vehicle = flight ? flight->vehicle : NULL;
    *mission = (tw_mav_mission){.vehicle_type = vehicle ? vehicle->type : 0,
                                .speed_mps = vehicle && vehicle->speed_mps > 0
                                                 ? vehicle->speed_mps
                                                 : plan->length_m / touchdown->t_s};
    bool hovers = mission->vehicle_type == TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_MULTIROTOR;
    tw_mav_item speed = {
        .command = TW_MAV_CHANGE_SPEED,
        .frame = TW_MAV_FRAME_NONE,
        .parameters = {hovers ? GROUND_SPEED : AIRSPEED, mission->speed_mps, KEEP_THROTTLE}};
    bool listed =
        TW_PUSH(arena, mission, item_at(takes_off ? TW_MAV_TAKE_OFF : TW_MAV_WAYPOINT, *first)) &&
        TW_PUSH(arena, mission, speed);
    while (listed && first < last) {
        first++;
        listed = TW_PUSH(arena, mission, item_at(TW_MAV_WAYPOINT, *first));
    }
    return listed && (!lands || TW_PUSH(arena, mission, item_at(TW_MAV_LAND, *touchdown)));
}

static void write_parameters(tw_buffer *out, const tw_mav_item *item, const char *separator,
                             const char *unset) {
    for (size_t i = 0; i < TW_MAV_PARAMETERS; i++) {
        tw_buffer_text(out, i ? separator : "");
        if (isnan(item->parameters[i])) {
            tw_buffer_text(out, unset);
        } else {
            tw_buffer_trimmed(out, item->parameters[i], TW_DEGREE_DECIMALS);
        }
    }
}

bool tw_wpl_write(const tw_exported *job, tw_buffer *out, tw_error *error) {
    tw_mav_mission mission;
    if (!list_items(job, out->arena, &mission)) {
        return tw_no_memory(error);
    }
    const tw_mav_item home = item_at(TW_MAV_WAYPOINT, job->plans->points[0]);
    tw_buffer_text(out, "QGC WPL 110\n");
    for (size_t i = 0; i <= mission.count; i++) {
        const tw_mav_item *item = i ? &mission.items[i - 1] : &home;
        // Mission Planner knows only the frames that have a position.
        tw_buffer_printf(out, "%zu\t%d\t%d\t%d\t", i, i == 0, TW_MAV_FRAME_AMSL, item->command);
        write_parameters(out, item, "\t", "0");
        tw_buffer_text(out, "\t1\n");
    }
    return tw_buffer_check(out, error);
}

static void write_qgc_item(tw_buffer *out, const tw_mav_item *item, size_t number) {
    tw_buffer_printf(out,
                     "      {\"type\": \"SimpleItem\", \"doJumpId\": %zu, \"command\": %d, "
                     "\"frame\": %d, \"autoContinue\": true, \"params\": [",
                     number, item->command, item->frame);
    write_parameters(out, item, ", ", "null");
    tw_buffer_text(out, "]");
    if (item->frame == TW_MAV_FRAME_AMSL) {
        tw_buffer_printf(
            out, ", \"Altitude\": %.3f, \"AltitudeMode\": %d, \"AMSLAltAboveTerrain\": null",
            item->parameters[TW_MAV_ALT], QGC_ALTITUDE_MODE_AMSL);
    }
    tw_buffer_text(out, "}");
}

bool tw_qgc_write(const tw_exported *job, tw_buffer *out, tw_error *error) {
    tw_mav_mission mission;
    if (!list_items(job, out->arena, &mission)) {
        return tw_no_memory(error);
    }
    tw_point home = job->plans->points[0];
    bool has_wings = mission.vehicle_type == TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_FIXED_WING;
    tw_buffer_printf(out,
                     "{\n  \"fileType\": \"Plan\",\n  \"version\": 1,\n"
                     "  \"groundStation\": \"Talweg\",\n"
                     "  \"geoFence\": {\"version\": 2, \"circles\": [], \"polygons\": []},\n"
                     "  \"rallyPoints\": {\"version\": 2, \"points\": []},\n"
                     "  \"mission\": {\n    \"version\": 2,\n    \"firmwareType\": 0,\n"
                     "    \"vehicleType\": %d,\n    \"globalPlanAltitudeMode\": %d,\n"
                     "    \"cruiseSpeed\": %g,\n    \"hoverSpeed\": %g,\n"
                     "    \"plannedHomePosition\": [%.8f, %.8f, %.3f],\n    \"items\": [",
                     has_wings ? TW_MAV_FIXED_WING : TW_MAV_QUADROTOR, QGC_ALTITUDE_MODE_AMSL,
                     mission.speed_mps, mission.speed_mps, home.lat, home.lon, home.alt_m);
    for (size_t i = 0; i < mission.count; i++) {
        tw_buffer_text(out, i ? ",\n" : "\n");
        write_qgc_item(out, &mission.items[i], i + 1);
    }
    tw_buffer_text(out, "\n    ]\n  }\n}\n");
    return tw_buffer_check(out, error);
}
