#include "service/flights/request.h"

#include "service/engine/convert.h"

bool tw_rebuild_request(const tw_flight_row *row, const Talweg__V1__JobRequest *commitment,
                        tw_arena *arena, tw_flight_order *order) {
    bool searches = row->request->search;
    size_t count = searches ? commitment->n_flights : 1;
    Talweg__V1__JobRequest *job = tw_arena_copy(arena, commitment, sizeof *commitment);
    Talweg__V1__FlightRequest **flights =
        tw_arena_copy(arena, commitment->flights, count * sizeof(Talweg__V1__FlightRequest *));
    if (!job || !flights) {
        return false;
    }
    *order = (tw_flight_order){job, searches ? row->position : 0};
    flights[order->index] = row->request;
    job->flights = flights;
    job->n_flights = count;
    // Once it flies, a flight of any other kind of job is a route.
    if (!searches) {
        job->kind = TALWEG__V1__JOB_KIND__JOB_KIND_ROUTE;
        job->leader = NULL;
        job->simulation = NULL;
    }
    return true;
}

bool tw_flight_outline(const tw_flight_row *row, tw_arena *arena, tw_flight *flight,
                       tw_error *error) {
    Talweg__V1__FlightRequest *own = row->request;
    Talweg__V1__JobRequest job = TALWEG__V1__JOB_REQUEST__INIT;
    job.flights = &own;
    job.n_flights = 1;
    bool read = tw_flight_from_proto(&job, 0, row->first_depart_s, arena, flight, error);
    flight->land |= tw_is_sent_to_site(row);
    return read;
}

// A plan meets its stops only this closely.
static const double LEAST_STRAY_M = 1;

tw_assignment tw_assignment_of(const tw_config *config, const tw_flight_row *row,
                               const tw_flight *flight) {
    // An aircraft that states its error has strayed once it leaves its tube.
    tw_tracking_error tube = flight->vehicle.error;
    tw_separation stray = {tube.horizontal_m > 0 ? tw_max(tube.horizontal_m, LEAST_STRAY_M)
                                                 : config->stray_horizontal_m,
                           tube.vertical_m > 0 ? tw_max(tube.vertical_m, LEAST_STRAY_M)
                                               : config->stray_vertical_m};
    return (tw_assignment){.flight = flight,
                           .course = &row->course,
                           .via_times_s = row->via_times_s,
                           .revision = row->revision,
                           .routed = row->state == TW_STATE(ACTIVE),
                           .to_site = tw_is_sent_to_site(row),
                           .ended = !tw_flight_is_live(row),
                           .separation = row->separation,
                           .rules = {.stray = stray,
                                     .lead_s = config->replan_lead_s,
                                     .lost_link_s = config->lost_link_s,
                                     .silence_s = config->silence_s}};
}

Talweg__V1__Stop *tw_stop_at_point(const Talweg__V1__Point *point, bool with_heading,
                                   tw_arena *arena) {
    Talweg__V1__Stop *stop = TW_MESSAGE(arena, stop);
    if (stop) {
        TW_SET(stop, lat, point->lat);
        TW_SET(stop, lon, point->lon);
        TW_SET(stop, alt_m, point->alt_m);
        stop->alt_ref = TALWEG__V1__ALT_REF__ALT_REF_AMSL;
    }
    if (stop && with_heading) {
        TW_SET(stop, heading_deg, point->heading_deg);
    }
    return stop;
}
