// Stands in for service/flights until that is built.
#include "planners/base/error.h"
#pragma GCC diagnostic ignored "-Wmissing-prototypes"
bool tw_flights_airspace_changed(void) {
    return true;
}
bool tw_flights_job_context(void) {
    return true;
}
bool tw_flights_start(void) {
    return true;
}
bool tw_flights_stop(void) {
    return true;
}
bool tw_cancel_flight(void) {
    return false;
}
bool tw_commit_flights(void) {
    return false;
}
bool tw_event_packed(void) {
    return false;
}
bool tw_event_release(void) {
    return false;
}
bool tw_event_text(void) {
    return false;
}
bool tw_flights_commit_job(void) {
    return false;
}
bool tw_get_flight(void) {
    return false;
}
bool tw_list_flights(void) {
    return false;
}
bool tw_list_revisions(void) {
    return false;
}
bool tw_report_telemetry(void) {
    return false;
}
bool tw_subscribe(void) {
    return false;
}
bool tw_subscription_closed(void) {
    return false;
}
bool tw_subscription_next(void) {
    return false;
}
bool tw_subscription_start(void) {
    return false;
}
bool tw_unsubscribe(void) {
    return false;
}
