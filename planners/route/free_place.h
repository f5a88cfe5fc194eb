// Places at which an aircraft may be: inside the band, and clear of zones and traffic.
#pragma once

#include "planners/world/scene.h"

// The free height over `place` that is nearest to `z`, or infinity. `section` is working memory in
// the scene's arena.
double tw_free_height(tw_scene *scene, tw_section *section, tw_xy place, double z, double t_s);

typedef struct {
    tw_xyz centre;
    double radius_m; // of the ball that is searched
    // The place is to lie on the way between these, which may be the same.
    tw_xyz before, after;
    double t_s;
} tw_place_wanted;

// The free place in the ball that makes the way shortest. False if none is found.
bool tw_find_free_place(tw_scene *scene, tw_section *section, const tw_place_wanted *wanted,
                        tw_xyz *place);
