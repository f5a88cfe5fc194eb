// Shortest paths of bounded curvature (Dubins 1957), and their climbing form for an airplane.
#pragma once

#include "planners/vehicle/motion_model.h"

typedef enum {
    TW_LSL,
    TW_LSR,
    TW_RSL,
    TW_RSR,
    TW_RLR,
    TW_LRL,
    TW_DUBINS_WORDS
} tw_dubins_word;

// Three segments at height 0, of which any may have no length.
typedef struct {
    tw_segment segments[3];
    double length_m;
} tw_dubins;

// False if no path of this word joins the poses.
bool tw_dubins_of_word(tw_pose from, tw_pose to, double radius_m, tw_dubins_word word,
                       tw_dubins *path);
tw_dubins tw_dubins_shortest(tw_pose from, tw_pose to, double radius_m);
// The length of tw_dubins_shortest, at less cost.
double tw_dubins_length_m(tw_pose from, tw_pose to, double radius_m);
// The shortest path to a point, arriving on any heading.
tw_dubins tw_dubins_to_point(tw_pose from, tw_xy to, double radius_m);

// Up to four segments at one slope.
typedef struct {
    tw_segment segments[4];
    size_t count;
    double length_m; // along the slope
} tw_airplane_path;

// A Dubins path, lengthened by a helix or an extra turn where the change of height needs it.
tw_airplane_path tw_dubins_airplane(tw_pose from, double from_z, tw_pose to, double to_z,
                                    const tw_path_limits *limits);
