// Missions for MAVLink autopilots. Altitudes are AMSL, so that they do not depend on where home is
// set, but for the few items that an autopilot takes in no other frame than above home.
#include <math.h>

#include "api/formats/exports/writers.h"
#include "api/formats/json.h"
#include "proto/mavlink.h"

enum {
    QGC_MODE_MIXED = 0,
    QGC_MODE_ABOVE_HOME = 1,
    QGC_MODE_AMSL = 2
};

typedef Talweg__V1__MissionItem item;

static void write_parameters(tw_buffer *out, const item *each, const char *separator,
                             const char *unset) {
    const double values[] = {each->param1, each->param2, each->param3, each->param4,
                             each->lat,    each->lon,    each->alt_m};
    for (size_t i = 0; i < sizeof values / sizeof *values; i++) {
        tw_buffer_text(out, i ? separator : "");
        if (isnan(values[i])) {
            tw_buffer_text(out, unset);
        } else {
            tw_buffer_trimmed(out, values[i], TW_DEGREE_DECIMALS);
        }
    }
}

bool tw_wpl_write(const tw_exported_mission *file, tw_buffer *out, tw_error *error) {
    const Talweg__V1__AutopilotMission *mission = file->mission;
    const item home = {.command = TW_MAV_WAYPOINT,
                       .lat = mission->home->lat,
                       .lon = mission->home->lon,
                       .alt_m = mission->home->alt_m};
    bool is_px4 = mission->autopilot == TALWEG__V1__AUTOPILOT__AUTOPILOT_PX4;
    tw_buffer_text(out, "QGC WPL 110\n");
    for (size_t i = 0; i <= mission->n_items; i++) {
        const item *each = i ? mission->items[i - 1] : &home;
        // Mission Planner knows only the frames that have a position, and PX4 insists on the other.
        uint32_t frame =
            each->frame == TW_MAV_FRAME_NONE && !is_px4 ? TW_MAV_FRAME_AMSL : each->frame;
        tw_buffer_printf(out, "%zu\t%d\t%u\t%u\t", i, i == 0, frame, each->command);
        write_parameters(out, each, "\t", is_px4 ? "nan" : "0");
        tw_buffer_text(out, "\t1\n");
    }
    if (mission->n_fence + mission->n_rally > 0) {
        tw_warn(file->warnings,
                "a WPL file holds neither the fence nor the rally points; qgc does");
    }
    return tw_buffer_check(out, error);
}

static void write_qgc_item(tw_buffer *out, const item *each, size_t number) {
    tw_buffer_printf(out,
                     "      {\"type\": \"SimpleItem\", \"doJumpId\": %zu, \"command\": %u, "
                     "\"frame\": %u, \"autoContinue\": true, \"params\": [",
                     number, each->command, each->frame);
    write_parameters(out, each, ", ", "null");
    tw_buffer_text(out, "]");
    if (each->frame != TW_MAV_FRAME_NONE) {
        tw_buffer_printf(
            out, ", \"Altitude\": %.3f, \"AltitudeMode\": %d, \"AMSLAltAboveTerrain\": null",
            each->alt_m, each->frame == TW_MAV_FRAME_AMSL ? QGC_MODE_AMSL : QGC_MODE_ABOVE_HOME);
    }
    tw_buffer_text(out, "}");
}

static void write_qgc_fence(tw_buffer *out, const Talweg__V1__AutopilotMission *mission) {
    const char *separator = "";
    tw_buffer_text(out, "  \"geoFence\": {\"version\": 2, \"circles\": [");
    for (size_t i = 0; i < mission->n_fence; i++) {
        const item *each = mission->fence[i];
        if (each->command >= TW_MAV_KEEP_IN_CIRCLE) {
            tw_buffer_printf(out,
                             "%s\n    {\"version\": 1, \"inclusion\": %s, \"circle\": "
                             "{\"center\": [%.8f, %.8f], \"radius\": %.0f}}",
                             separator, each->command == TW_MAV_KEEP_IN_CIRCLE ? "true" : "false",
                             each->lat, each->lon, each->param1);
            separator = ",";
        }
    }
    tw_buffer_text(out, "], \"polygons\": [");
    separator = "";
    for (size_t i = 0; i < mission->n_fence;) {
        item *const *ring = &mission->fence[i];
        size_t count = ring[0]->command < TW_MAV_KEEP_IN_CIRCLE ? (size_t)ring[0]->param1 : 0;
        if (count > 0) {
            tw_buffer_printf(out, "%s\n    {\"version\": 1, \"inclusion\": %s, \"polygon\": [",
                             separator,
                             ring[0]->command == TW_MAV_KEEP_IN_VERTEX ? "true" : "false");
            separator = ",";
        }
        for (size_t j = 0; j < count; j++) {
            tw_buffer_printf(out, "[%.8f, %.8f]%s", ring[j]->lat, ring[j]->lon,
                             j + 1 < count ? ", " : "]}");
        }
        i += count ? count : 1;
    }
    tw_buffer_text(out, "]},\n  \"rallyPoints\": {\"version\": 2, \"points\": [");
    for (size_t i = 0; i < mission->n_rally; i++) {
        const item *each = mission->rally[i];
        tw_buffer_printf(out, "%s[%.8f, %.8f, %.0f]", i ? ", " : "", each->lat, each->lon,
                         each->alt_m);
    }
    tw_buffer_text(out, "]},\n");
}

static int mav_type_of(Talweg__V1__VehicleType type) {
    if (type == TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_VTOL) {
        return TW_MAV_VTOL_QUADPLANE;
    }
    return type == TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_FIXED_WING ? TW_MAV_FIXED_WING
                                                                     : TW_MAV_QUADROTOR;
}

static int firmware_of(Talweg__V1__Autopilot autopilot) {
    if (autopilot == TALWEG__V1__AUTOPILOT__AUTOPILOT_ARDUPILOT) {
        return TW_MAV_ARDUPILOT;
    }
    return autopilot == TALWEG__V1__AUTOPILOT__AUTOPILOT_PX4 ? TW_MAV_PX4 : TW_MAV_GENERIC;
}

bool tw_qgc_write(const tw_exported_mission *file, tw_buffer *out, tw_error *error) {
    const Talweg__V1__AutopilotMission *mission = file->mission;
    double speed_mps = 0;
    int mode = QGC_MODE_AMSL;
    for (size_t i = mission->n_items; i-- > 0;) {
        speed_mps = mission->items[i]->speed_mps > 0 ? mission->items[i]->speed_mps : speed_mps;
        mode = mission->items[i]->frame == TW_MAV_FRAME_HOME ? QGC_MODE_MIXED : mode;
    }
    tw_buffer_text(out, "{\n  \"fileType\": \"Plan\",\n  \"version\": 1,\n"
                        "  \"groundStation\": \"Talweg\",\n");
    write_qgc_fence(out, mission);
    tw_buffer_printf(out,
                     "  \"mission\": {\n    \"version\": 2,\n    \"firmwareType\": %d,\n"
                     "    \"vehicleType\": %d,\n    \"globalPlanAltitudeMode\": %d,\n"
                     "    \"cruiseSpeed\": %g,\n    \"hoverSpeed\": %g,\n"
                     "    \"plannedHomePosition\": [%.8f, %.8f, %.3f],\n    \"items\": [",
                     firmware_of(mission->autopilot), mav_type_of(mission->vehicle_type), mode,
                     speed_mps, speed_mps, mission->home->lat, mission->home->lon,
                     mission->home->alt_m);
    for (size_t i = 0; i < mission->n_items; i++) {
        tw_buffer_text(out, i ? ",\n" : "\n");
        write_qgc_item(out, mission->items[i], i + 1);
    }
    tw_buffer_text(out, "\n    ]\n  }\n}\n");
    return tw_buffer_check(out, error);
}

bool tw_mission_json_write(const tw_exported_mission *file, tw_buffer *out, tw_error *error) {
    tw_json_write(out, &file->mission->base);
    tw_buffer_text(out, "\n");
    return tw_buffer_check(out, error);
}
