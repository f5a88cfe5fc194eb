// From a request of kind `rendezvous` to the library's description of it.
#pragma once

#include "planners/rendezvous/rendezvous.h"
#include "talweg/v1/job.pb-c.h"

// The request must have passed tw_request_validate.
bool tw_rendezvous_validate(const Talweg__V1__JobRequest *request, tw_error *error);

// Fills all but `leader_plan`, in `arena`. `depart_s` is NaN if no flight states one. It is an
// error if the slots do not form a formation that the request's own rules allow.
// `leader_id` is the vehicle of a committed leader; while it is null, any parent may be that.
// `wind_mps`, unless null, takes the place of `rendezvous.wind`, and may be of any strength.
bool tw_rendezvous_from_proto(const Talweg__V1__JobRequest *request, const char *leader_id,
                              const tw_xy *wind_mps, tw_arena *arena, tw_rendezvous *rendezvous,
                              tw_error *error);
