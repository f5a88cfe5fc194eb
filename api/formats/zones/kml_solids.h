// KML draws a volume as its faces: a top, a bottom and walls. This joins them again.
#pragma once

#include "api/formats/zones/shapes.h"

typedef struct {
    tw_paths rings; // the first has points
    tw_range heights_m;
    Talweg__V1__AltRef alt_ref; // unspecified for a face that lies on the ground
    bool extruded;
} tw_kml_face;

typedef struct {
    tw_kml_face *items;
    size_t count, capacity;
} tw_kml_faces;

// Makes zones of one placemark's faces. Those on the ground have the limits in the record's traits.
// `description` may state the limits that the faces stand for.
bool tw_kml_faces_import(tw_import *import, const tw_kml_faces *faces, const char *description);
