#include "api/formats/zones/kml_solids.h"

#include <stdlib.h>
#include <string.h>

#include "api/formats/text.h"
#include "api/formats/zones/limits.h"

typedef struct {
    tw_geo place;
    Talweg__V1__AltRef alt_ref;
    size_t face;
} corner;

// The faces that hang together by corners that lie above one another.
typedef struct {
    size_t root; // the first of them, once all are joined
    size_t next; // the following one, or 0
    // These are kept at the root.
    size_t last, face_count, corner_count;
    tw_range heights_m;
    size_t own_corners; // how many different corners this face has
} joint;

static int by_place(const void *left, const void *right) {
    const corner *a = left, *b = right;
    double order = a->alt_ref != b->alt_ref       ? (double)a->alt_ref - b->alt_ref
                   : a->place.lat != b->place.lat ? a->place.lat - b->place.lat
                                                  : a->place.lon - b->place.lon;
    return (order > 0) - (order < 0);
}

static int by_place_and_face(const void *left, const void *right) {
    const corner *a = left, *b = right;
    int order = by_place(a, b);
    return order ? order : (a->face > b->face) - (a->face < b->face);
}

static size_t root_of(joint *joints, size_t face) {
    while (joints[face].root != face) {
        face = joints[face].root = joints[joints[face].root].root;
    }
    return face;
}

static corner *list_corners(tw_import *import, const tw_kml_faces *faces, size_t *count) {
    struct {
        corner *items;
        size_t count, capacity;
    } corners = {0};
    for (size_t i = 0; i < faces->count; i++) {
        const tw_kml_face *face = &faces->items[i];
        for (const tw_point_list *ring = face->rings.items;
             ring < face->rings.items + face->rings.count; ring++) {
            for (size_t j = 0; j < ring->count; j++) {
                if (!TW_PUSH(import->scratch, &corners,
                             (corner){ring->items[j], face->alt_ref, i})) {
                    return NULL;
                }
            }
        }
    }
    if (corners.items) {
        qsort(corners.items, corners.count, sizeof(corner), by_place_and_face);
    }
    *count = corners.count;
    return corners.items;
}

// One joint for each face. Null when memory runs out.
static joint *join(tw_import *import, const tw_kml_faces *faces) {
    size_t count = 0;
    corner *corners = list_corners(import, faces, &count);
    joint *joints = corners ? TW_NEW(import->scratch, joint, faces->count) : NULL;
    if (!joints) {
        return NULL;
    }
    for (size_t i = 0; i < faces->count; i++) {
        joints[i] = (joint){.root = i, .heights_m = faces->items[i].heights_m};
    }
    for (size_t i = 1; i < count; i++) {
        size_t a = root_of(joints, corners[i - 1].face), b = root_of(joints, corners[i].face);
        if (corners[i].alt_ref && by_place(&corners[i - 1], &corners[i]) == 0) {
            joints[a > b ? a : b].root = a > b ? b : a;
        }
    }
    for (size_t i = 0; i < count; i++) {
        joints[root_of(joints, corners[i].face)].corner_count +=
            i == 0 || by_place(&corners[i - 1], &corners[i]) != 0;
        joints[corners[i].face].own_corners +=
            i == 0 || by_place_and_face(&corners[i - 1], &corners[i]) != 0;
    }
    for (size_t i = 0; i < faces->count; i++) {
        joint *solid = &joints[joints[i].root = root_of(joints, i)];
        if (solid->face_count++ > 0) {
            joints[solid->last].next = i;
        }
        solid->last = i;
        solid->heights_m =
            (tw_range){tw_min(solid->heights_m.low, faces->items[i].heights_m.low),
                       tw_max(solid->heights_m.high, faces->items[i].heights_m.high)};
    }
    return joints;
}

static bool set_ceiling(tw_import *import, Talweg__V1__AltRef alt_ref, double top_m) {
    import->traits.floor = import->traits.ceiling = NULL;
    if (top_m <= 0) {
        tw_import_warn(import, "its altitude is not above 0, so the zone has no ceiling");
        return true;
    }
    return tw_import_limit(import, top_m, alt_ref, &import->traits.ceiling);
}

static bool add_face(tw_import *import, const tw_kml_face *face) {
    if (face->alt_ref && !set_ceiling(import, face->alt_ref, face->heights_m.high)) {
        return false;
    }
    if (face->alt_ref && import->traits.ceiling && face->heights_m.low < face->heights_m.high) {
        tw_import_warn(import, "its altitude varies, and the highest is its ceiling");
    } else if (face->alt_ref && import->traits.ceiling && !face->extruded) {
        tw_import_warn(import, "it floats at %g m; the zone reaches from there to the ground",
                       face->heights_m.high);
    }
    return tw_import_map_polygon(import, &face->rings);
}

// What follows "SIDE limit:", or null.
static const char *find_stated_limit(const char *text, const char *side) {
    while ((text = strcasestr(text, side))) {
        text += strlen(side);
        if (tw_text_take(&text, "limit") && tw_text_take(&text, ":")) {
            return text;
        }
    }
    return NULL;
}

// Drawings of airspace put every limit above the ground, whatever its datum, and state the true one
// as "Lower limit: FL50". Where that is a pressure level or a floor above sea level, the drawing
// errs on the unsafe side.
static bool apply_stated_limit(tw_import *import, const char *description, bool is_ceiling) {
    const char *stated = find_stated_limit(description, is_ceiling ? "Upper" : "Lower");
    Talweg__V1__Altitude **limit = is_ceiling ? &import->traits.ceiling : &import->traits.floor;
    Talweg__V1__Altitude *drawn = *limit;
    if (!stated || !drawn || drawn->alt_ref != TALWEG__V1__ALT_REF__ALT_REF_AGL) {
        return true;
    }
    char *text = tw_arena_text(import->scratch, stated, strcspn(stated, "<\r\n"));
    if (!text) {
        return tw_no_memory(import->error);
    }
    *limit = NULL;
    if (!tw_import_limit_text(import, (tw_limit_text){text, "", ""}, is_ceiling)) {
        *limit = is_ceiling ? drawn : NULL;
        return tw_import_tolerate(import, "the zone reaches from the ground to its drawn top");
    }
    // A centimetre allows for feet that were rounded.
    bool drawn_is_safer = *limit && (is_ceiling ? (*limit)->alt_m <= drawn->alt_m + 0.01
                                                : (*limit)->alt_m > drawn->alt_m + 0.01);
    *limit = drawn_is_safer ? drawn : *limit;
    return true;
}

// What the faces of one solid are like.
typedef struct {
    const tw_kml_face *footprint; // a level face with every corner of the solid
    size_t footprint_count;
    bool has_bottom, is_solid, is_extruded;
    tw_paths outlines;
} survey;

static bool survey_faces(tw_import *import, const tw_kml_faces *faces, const joint *joints,
                         size_t root, survey *found) {
    const joint *solid = &joints[root];
    for (size_t i = root, left = solid->face_count; left > 0; i = joints[i].next, left--) {
        const tw_kml_face *face = &faces->items[i];
        bool is_level = face->heights_m.low == face->heights_m.high;
        if (is_level && joints[i].own_corners == solid->corner_count) {
            bool has_fewer_holes =
                !found->footprint || face->rings.count < found->footprint->rings.count;
            found->footprint = has_fewer_holes ? face : found->footprint;
            found->footprint_count++;
            found->has_bottom |= face->heights_m.low == solid->heights_m.low;
        }
        found->is_solid |= !is_level || face->heights_m.high <= 0;
        found->is_extruded |= face->extruded;
        if (!TW_PUSH(import->scratch, &found->outlines, face->rings.items[0])) {
            return tw_no_memory(import->error);
        }
    }
    found->is_solid = solid->face_count > 1 && (found->is_solid || found->footprint_count > 1);
    return true;
}

static bool add_solid(tw_import *import, const tw_kml_face *first, tw_range heights_m,
                      const survey *solid, const char *description) {
    bool floats = solid->has_bottom && !solid->is_extruded && heights_m.low > 0 &&
                  heights_m.low < heights_m.high;
    tw_warn(import->warnings,
            "the faces of each shape in three dimensions are joined into one volume");
    return set_ceiling(import, first->alt_ref, heights_m.high) &&
           (!floats ||
            tw_import_limit(import, heights_m.low, first->alt_ref, &import->traits.floor)) &&
           apply_stated_limit(import, description, false) &&
           apply_stated_limit(import, description, true) &&
           (solid->footprint ? tw_import_map_polygon(import, &solid->footprint->rings)
                             : tw_import_enclosure(import, &solid->outlines));
}

bool tw_kml_faces_import(tw_import *import, const tw_kml_faces *faces, const char *description) {
    const joint *joints = faces->count ? join(import, faces) : NULL;
    bool added = joints || faces->count == 0 || tw_no_memory(import->error);
    Talweg__V1__Altitude *floor = import->traits.floor, *ceiling = import->traits.ceiling;
    for (size_t root = 0; added && root < faces->count; root++) {
        survey solid = {0};
        if (joints[root].root != root) {
            continue;
        }
        import->traits.floor = floor;
        import->traits.ceiling = ceiling;
        added = survey_faces(import, faces, joints, root, &solid) &&
                (!solid.is_solid || add_solid(import, &faces->items[root], joints[root].heights_m,
                                              &solid, description));
        // Roofs that only stand side by side keep their own heights.
        for (size_t i = root, left = solid.is_solid ? 0 : joints[root].face_count;
             added && left > 0; i = joints[i].next, left--) {
            added = add_face(import, &faces->items[i]);
        }
    }
    return added;
}
