// The zones of a scene: which matter, how they are indexed, and what they block.
#pragma once

#include "planners/world/scene/shape.h"

typedef struct {
    tw_shape shape;
    // What the forbidden side takes, margins included; infinite where that is past the band.
    tw_altitude floor, ceiling;
    // What a fence takes everywhere: all under `below` and all over `above`.
    tw_altitude below, above;
    double margin_growth_mps; // how fast a moving zone's margin grows
    bool closed;              // a penalty zone that is treated as forbidden for now
    bool is_sketch;           // its shape is a circle that holds it, until something comes near
} tw_scene_zone;

// What it takes to draw a zone's outline in place of its sketch.
typedef struct {
    tw_arena *arena;
    const tw_frame *frame;
    tw_box box;
    bool out_of_memory;
} tw_zone_drawing;

typedef struct {
    tw_zone_drawing *drawing;
    tw_scene_zone *items; // first those in the tree, then fences and moving zones
    size_t count, indexed_count;
    tw_box_tree tree;
} tw_scene_zones;

// What the parts of a scene are built from.
typedef struct {
    const tw_airspace *airspace;
    const tw_rules *rules;
    const tw_frame *frame;
    tw_box box;
    double scale; // the frame's greatest, within the box
    double depart_s;
    tw_tracking_error tube;
} tw_scene_setup;

// Takes either the penalty zones or all the others. False when memory runs out.
bool tw_scene_zones_init(tw_scene_zones *zones, tw_arena *arena, const tw_scene_setup *setup,
                         bool penalties);

// A zone with its true outline. When memory runs out, it stays a sketch, and `drawing` says so.
const tw_scene_zone *tw_scene_zone_drawn(const tw_scene_zones *zones, size_t index);

// Appends the blocks on a chord. False if no height gets through.
bool tw_scene_zones_cut(const tw_scene_zones *zones, const tw_chord *chord, tw_section *section);

// Appends a toll for each stretch of a chord that crosses one of these penalty zones. With
// `heed_closed`, a closed zone gives a block instead. False if no height gets through.
bool tw_scene_tolls_cut(const tw_scene_zones *zones, const tw_chord *chord, bool heed_closed,
                        tw_section *section);

// As tw_scene_first_wall.
const tw_obstacle *tw_scene_zones_first_wall(const tw_scene_zones *zones, tw_xy a, tw_xy b,
                                             double sagitta_m);

// Pushes `point` out of one zone that it is too near. False if none moves it.
bool tw_scene_zones_repel(const tw_scene_zones *zones, tw_xyzt *point, double ground_m,
                          double room_m, double reach_m);
