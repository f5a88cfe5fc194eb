// Reading what a request says about energy.
#pragma once

#include "planners/base/error.h"
#include "planners/vehicle/energy.h"
#include "talweg/v1/job.pb-c.h"

// Refuses missing or absurd figures in any flight or leader, naming the field.
bool tw_job_energy_validate(const Talweg__V1__JobRequest *request, tw_error *error);

// The figures of a valid vehicle with a full battery and no payload.
tw_energy tw_energy_from_proto(const Talweg__V1__Vehicle *vehicle);

// The same with the flight's payload and charge.
tw_energy tw_flight_energy_from_proto(const Talweg__V1__FlightRequest *flight);
