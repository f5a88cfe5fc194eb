#include "service/engine/profiles.h"

#include <stdio.h>
#include <string.h>

#include "proto/message.h"

#define AUTOPILOT(name) TALWEG__V1__AUTOPILOT__AUTOPILOT_##name
#define TYPE(name) TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_##name

// docs/vehicles.md says where each figure comes from. A row may set the type, any number, and the
// numbers of any message within the vehicle.
static const Talweg__V1__Vehicle PROFILES[] = {
    {.profile = "ardupilot_plane",
     .autopilot = AUTOPILOT(ARDUPILOT),
     .min_speed_mps = 17,
     .max_speed_mps = 28,
     .type = TYPE(FIXED_WING),
     .speed_mps = 22,
     .turn_radius_m = 110,
     .max_climb_deg = 7,
     .max_descent_deg = 7,
     .error = &(Talweg__V1__TrackingError){.horizontal_m = 25, .vertical_m = 15, .time_s = 20}},
    {.profile = "ardupilot_copter",
     .autopilot = AUTOPILOT(ARDUPILOT),
     .max_speed_mps = 10,
     .type = TYPE(MULTIROTOR),
     .speed_mps = 8,
     .max_climb_mps = 2.5,
     .max_descent_mps = 1.5,
     .max_accel_mps2 = 1,
     .error = &(Talweg__V1__TrackingError){.horizontal_m = 6, .vertical_m = 15, .time_s = 20}},
    {.profile = "ardupilot_quadplane",
     .autopilot = AUTOPILOT(ARDUPILOT),
     .min_speed_mps = 20,
     .max_speed_mps = 30,
     .type = TYPE(VTOL),
     .speed_mps = 25,
     .turn_radius_m = 150,
     .max_climb_deg = 6,
     .max_descent_deg = 6,
     .transition_m = 200,
     .hover =
         &(Talweg__V1__Hover){
             .speed_mps = 10, .max_climb_mps = 2.5, .max_descent_mps = 1.5, .max_accel_mps2 = 1},
     .error = &(Talweg__V1__TrackingError){.horizontal_m = 20, .vertical_m = 20, .time_s = 40}},
    {.profile = "dji_matrice_100",
     .energy = &(Talweg__V1__Energy){.capacity_wh = 130,
                                     .mass_kg = 3.715,
                                     .cruise_w = 457,
                                     .hover_w = 457,
                                     .efficiency = 0.86},
     .type = TYPE(MULTIROTOR),
     .speed_mps = 12,
     .max_climb_mps = 2.5,
     .max_descent_mps = 2,
     .max_accel_mps2 = 2.5,
     .error = &(Talweg__V1__TrackingError){.horizontal_m = 3, .vertical_m = 8, .time_s = 40}},
};
enum {
    PROFILE_COUNT = sizeof PROFILES / sizeof *PROFILES
};

// A number that can be absent is left out when it is absent, and any other when it is zero.
static void fill_number(char *message, const ProtobufCFieldDescriptor *field, double value) {
    double *number = (double *)(message + field->offset);
    if (!(field->flags & PROTOBUF_C_FIELD_FLAG_ONEOF)) {
        *number = *number == 0 ? value : *number;
        return;
    }
    uint32_t *present = (uint32_t *)(message + field->quantifier_offset);
    if (!*present && value != 0) {
        *present = field->id;
        *number = value;
    }
}

// `profile` has the layout of `message`. False means that memory ran out.
static bool fill(ProtobufCMessage *message, const char *profile, tw_arena *arena) {
    for (unsigned i = 0; i < message->descriptor->n_fields; i++) {
        const ProtobufCFieldDescriptor *field = &message->descriptor->fields[i];
        if (field->type == PROTOBUF_C_TYPE_DOUBLE) {
            fill_number((char *)message, field, *(const double *)(profile + field->offset));
        } else if (field->type == PROTOBUF_C_TYPE_MESSAGE) {
            const char *given = *(const char *const *)(profile + field->offset);
            ProtobufCMessage **part = (ProtobufCMessage **)((char *)message + field->offset);
            if (given && !*part) {
                *part = tw_message_new(arena, field->descriptor);
            }
            if (given && !(*part && fill(*part, given, arena))) {
                return false;
            }
        }
    }
    return true;
}

static bool refuse_name(tw_error *error) {
    char names[200] = "";
    for (size_t i = 0; i < PROFILE_COUNT; i++) {
        size_t used = strlen(names);
        snprintf(names + used, sizeof names - used, "%s%s", i ? ", " : "", PROFILES[i].profile);
    }
    return tw_invalid(error, "vehicle.profile", "must be one of %s", names);
}

static bool apply(Talweg__V1__Vehicle *vehicle, tw_arena *arena, tw_error *error) {
    if (!vehicle || !*vehicle->profile) {
        return true;
    }
    for (const Talweg__V1__Vehicle *row = PROFILES; row < PROFILES + PROFILE_COUNT; row++) {
        if (strcmp(row->profile, vehicle->profile) != 0) {
            continue;
        }
        if (vehicle->type && vehicle->type != row->type) {
            return tw_invalid(error, "vehicle.type", "is not the type of the profile %s",
                              row->profile);
        }
        vehicle->type = row->type;
        vehicle->autopilot = vehicle->autopilot ? vehicle->autopilot : row->autopilot;
        // The range of speeds belongs to the profile's own speed.
        Talweg__V1__Vehicle figures = *row;
        if (vehicle->speed_mps != 0 && vehicle->speed_mps != row->speed_mps) {
            figures.min_speed_mps = figures.max_speed_mps = 0;
        }
        return fill(&vehicle->base, (const char *)&figures, arena) || tw_no_memory(error);
    }
    return refuse_name(error);
}

bool tw_profiles_apply(Talweg__V1__JobRequest *request, tw_arena *arena, tw_error *error) {
    for (size_t i = 0; i < request->n_flights; i++) {
        if (!apply(request->flights[i]->vehicle, arena, error)) {
            return tw_fail_within(error, "flights[%zu]", i);
        }
    }
    return !request->leader || apply(request->leader->vehicle, arena, error) ||
           tw_fail_within(error, "leader");
}
