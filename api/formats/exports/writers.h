// One writer for each export format.
#pragma once

#include "api/buffer.h"
#include "api/formats/warnings.h"
#include "planners/world/airspace.h"
#include "talweg/v1/autopilot.pb-c.h"
#include "talweg/v1/mission.pb-c.h"

enum {
    TW_DEGREE_DECIMALS = 8,
    TW_METRE_DECIMALS = 3
};

typedef struct {
    const tw_plan *plans;
    size_t count;                            // 1 for a format that holds one plan
    const Talweg__V1__FlightRequest *flight; // of the first plan; null if the request has none
    const Talweg__V1__ExportOptions *options;
} tw_exported;

typedef bool tw_export_writer(const tw_exported *job, tw_buffer *out, tw_error *error);
tw_export_writer tw_geojson_write, tw_kml_write, tw_csv_write, tw_f3548_write;

typedef struct {
    const Talweg__V1__AutopilotMission *mission;
    const Talweg__V1__ExportOptions *options;
    tw_warnings *warnings; // the mission's; a writer adds what its format cannot hold
} tw_exported_mission;

typedef bool tw_mission_writer(const tw_exported_mission *file, tw_buffer *out, tw_error *error);
tw_mission_writer tw_qgc_write, tw_wpl_write, tw_mission_json_write, tw_wpml_write, tw_litchi_write;

// Appends Unix seconds as RFC 3339, to the nearest millisecond.
void tw_export_time(tw_buffer *out, double unix_s);
