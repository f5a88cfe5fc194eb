// The part of the verifier's test of separation that allows for errors in time.
#pragma once

#include "planners/world/airspace.h"

// True if any place on `a` is within both minima of a place that `b` reaches within `slip_s` of the
// same time. `b` departs `lag_s` after `a`. `*when_s` is then the first such time on `a`'s clock.
bool tw_slipping_conflict(const tw_plan *a, const tw_plan *b, double lag_s, tw_separation minima,
                          double slip_s, double *when_s);
