// Rows for the flag tables of the subcommands that read or write files. Each flag stands for the
// option or query parameter of the same name.
#pragma once

// clang-format off
#define TW_TERRAIN_FLAGS \
    {"crs", "CRS", "For terrain that names none, such as EPSG:4326."}, \
    {"unit", "UNIT", "Terrain heights are in m, ft or us_ft."}, \
    {"alt-ref", "REF", "Terrain heights are amsl or ellipsoid."}, \
    {"zeros", "WHAT", "Terrain's zeros are ground or void. Default: ground,\nunless they form a warp's border."}, \
    {"fill-voids", NULL, "Fill small voids to above their highest neighbour."}

#define TW_ZONE_FLAGS \
    {"classes", "LIST", "The classes of airspace to read, such as P,R,CTR."}, \
    {"flight-level-margin-m", "M", "How far weather may move a flight level. Default 300."}, \
    {"properties", "MAP", "A zone file's own names for its limits, such as\nceiling=TOP,unit=ft,ref=amsl."}, \
    {"buffer-m", "M", "Zones reach this far around points and lines."}, \
    {"default-height-m", "M", "The ceiling, AGL, of a feature that has none."}, \
    {"zone-crs", "CRS", "For a zone file that names none, such as EPSG:2056."}, \
    {"partial", NULL, "Accept a zone download that says it is cut short."}

#define TW_RESULT_FLAGS \
    {"format", "FORMAT", "json (the Job; the default), summary, geojson, kml,\ncsv, f3548, or a mission: qgc, wpl, wpml, litchi or\nmission (its items and how they will be flown)."}, \
    {"vehicle-id", "ID", "Export this plan alone."}, \
    {"max-waypoints", "N", "Thin the export, and verify it again. A mission's\ndefault is what the autopilot holds."}, \
    {"autopilot", "NAME", "ardupilot, px4 or dji, in place of the vehicle's."}, \
    {"force", NULL, "Write a mission that would not be flown safely."}, \
    {"dji-model", "MODEL", "What a wpml mission is marked for. Default m3e."}, \
    {"horizontal-buffer-m", "M", "f3548 volumes reach this far beside the path,"}, \
    {"vertical-buffer-m", "M", "this far above and below it,"}, \
    {"time-buffer-s", "S", "and this long before and after. Default 30, 15, 30."}

#define TW_TRACK_FLAGS \
    {"track-alt-ref", "REF", "The track's heights are amsl, agl or ellipsoid."}, \
    {"system-id", "N", "The aircraft, in a MAVLink log of several."}
// clang-format on
