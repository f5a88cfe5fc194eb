// Plane and space vectors in a local frame: x east, y north, z AMSL, all in metres.
#pragma once

#include <math.h>

#define TW_RAD (M_PI / 180) // radians per degree
#define TW_GRAVITY_MPS2 9.80665

typedef struct {
    double x, y;
} tw_xy;

typedef struct {
    double x, y, z;
} tw_xyz;

// A place and the time of being there, in seconds from the flight's departure.
typedef struct {
    double x, y, z, t;
} tw_xyzt;

typedef struct {
    double low, high;
} tw_range;

typedef struct {
    tw_xy min, max;
} tw_box;

// Unlike fmin and fmax these are one instruction. They give `b` when either value is NaN.
static inline double tw_min(double a, double b) {
    return a < b ? a : b;
}
static inline double tw_max(double a, double b) {
    return a > b ? a : b;
}
static inline double tw_clamp(double value, double low, double high) {
    return tw_min(tw_max(value, low), high);
}
static inline double tw_mix(double a, double b, double share) {
    return a + (b - a) * share;
}

// Maps 0, 1, 2, 3, 4 to 0, 1, -1, 2, -2 and so on, so that a loop can work outward from the middle.
static inline int tw_alternating(int index) {
    return index % 2 ? (index + 1) / 2 : -index / 2;
}

// The same angle in [-pi, pi].
static inline double tw_wrap(double angle_rad) {
    return angle_rad - 2 * M_PI * rint(angle_rad / (2 * M_PI));
}

static inline tw_xy tw_xy_add(tw_xy a, tw_xy b) {
    return (tw_xy){a.x + b.x, a.y + b.y};
}
static inline tw_xy tw_xy_sub(tw_xy a, tw_xy b) {
    return (tw_xy){a.x - b.x, a.y - b.y};
}
static inline tw_xy tw_xy_scale(tw_xy a, double factor) {
    return (tw_xy){a.x * factor, a.y * factor};
}
static inline double tw_xy_dot(tw_xy a, tw_xy b) {
    return a.x * b.x + a.y * b.y;
}
static inline double tw_xy_cross(tw_xy a, tw_xy b) {
    return a.x * b.y - a.y * b.x;
}
static inline double tw_xy_length(tw_xy a) {
    return sqrt(tw_xy_dot(a, a));
}
static inline double tw_xy_distance(tw_xy a, tw_xy b) {
    return tw_xy_length(tw_xy_sub(a, b));
}
static inline tw_xy tw_xy_mix(tw_xy a, tw_xy b, double share) {
    return (tw_xy){tw_mix(a.x, b.x, share), tw_mix(a.y, b.y, share)};
}

// The point of segment ab that is nearest to p.
static inline tw_xy tw_xy_nearest(tw_xy p, tw_xy a, tw_xy b) {
    tw_xy along = tw_xy_sub(b, a);
    double squared = tw_xy_dot(along, along);
    return squared > 0
               ? tw_xy_mix(a, b, tw_clamp(tw_xy_dot(tw_xy_sub(p, a), along) / squared, 0, 1))
               : a;
}

static inline tw_xyz tw_xyz_add(tw_xyz a, tw_xyz b) {
    return (tw_xyz){a.x + b.x, a.y + b.y, a.z + b.z};
}
static inline tw_xyz tw_xyz_sub(tw_xyz a, tw_xyz b) {
    return (tw_xyz){a.x - b.x, a.y - b.y, a.z - b.z};
}
static inline tw_xyz tw_xyz_scale(tw_xyz a, double factor) {
    return (tw_xyz){a.x * factor, a.y * factor, a.z * factor};
}
static inline double tw_xyz_dot(tw_xyz a, tw_xyz b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}
static inline tw_xyz tw_xyz_cross(tw_xyz a, tw_xyz b) {
    return (tw_xyz){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
static inline double tw_xyz_length(tw_xyz a) {
    return sqrt(tw_xyz_dot(a, a));
}
static inline double tw_xyz_distance(tw_xyz a, tw_xyz b) {
    return tw_xyz_length(tw_xyz_sub(a, b));
}
static inline tw_xyz tw_xyz_mix(tw_xyz a, tw_xyz b, double share) {
    return (tw_xyz){tw_mix(a.x, b.x, share), tw_mix(a.y, b.y, share), tw_mix(a.z, b.z, share)};
}
static inline tw_xy tw_xyz_flat(tw_xyz a) {
    return (tw_xy){a.x, a.y};
}
static inline tw_xyzt tw_xyz_at(tw_xyz a, double t_s) {
    return (tw_xyzt){a.x, a.y, a.z, t_s};
}

static inline tw_xyz tw_xyzt_place(tw_xyzt a) {
    return (tw_xyz){a.x, a.y, a.z};
}
static inline tw_xyzt tw_xyzt_mix(tw_xyzt a, tw_xyzt b, double share) {
    return tw_xyz_at(tw_xyz_mix(tw_xyzt_place(a), tw_xyzt_place(b), share),
                     tw_mix(a.t, b.t, share));
}

// The unit vector of a yaw; `a` turned by the yaw of a unit vector; `a` turned a quarter left.
static inline tw_xy tw_xy_unit(double yaw) {
    return (tw_xy){cos(yaw), sin(yaw)};
}
static inline tw_xy tw_xy_turned(tw_xy a, tw_xy unit) {
    return (tw_xy){a.x * unit.x - a.y * unit.y, a.x * unit.y + a.y * unit.x};
}
static inline tw_xy tw_xy_left(tw_xy a) {
    return (tw_xy){-a.y, a.x};
}
static inline double tw_xy_yaw(tw_xy a) {
    return atan2(a.y, a.x);
}
