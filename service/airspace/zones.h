// Operations on stored zones, which all callers share.
#pragma once

#include "service/service.h"
#include "storage/zones.h"
#include "talweg/v1/requests.pb-c.h"

// Validates and stores all of `list` or none, and leaves in it the zones as stored, with an id for
// each that had none. They replace all zones from the same `source`, unless that is empty. An id
// that any other zone holds is TW_ERROR_CONFLICT, unless the two are equal.
bool tw_import_zones(tw_service *service, const tw_caller *caller, const char *source,
                     Talweg__V1__ZoneList *list, tw_arena *arena, tw_error *error);

bool tw_get_zone(tw_service *service, const tw_caller *caller,
                 const Talweg__V1__GetZoneRequest *request, tw_arena *arena,
                 Talweg__V1__Zone **response, tw_error *error);
bool tw_list_zones(tw_service *service, const tw_caller *caller,
                   const Talweg__V1__ListZonesRequest *request, tw_arena *arena,
                   Talweg__V1__ZoneList **response, tw_error *error);
// Creates or replaces. Errors name fields from the zone down.
bool tw_put_zone(tw_service *service, const tw_caller *caller,
                 const Talweg__V1__PutZoneRequest *request, tw_arena *arena,
                 Talweg__V1__Zone **response, tw_error *error);
// Answers with the zone that is gone.
bool tw_delete_zone(tw_service *service, const tw_caller *caller,
                    const Talweg__V1__DeleteZoneRequest *request, tw_arena *arena,
                    Talweg__V1__Zone **response, tw_error *error);
bool tw_delete_zones(tw_service *service, const tw_caller *caller,
                     const Talweg__V1__DeleteZonesRequest *request, tw_arena *arena,
                     Talweg__V1__DeletedZones **response, tw_error *error);

// Landing sites share these two.

// A connection in a transaction that holds the airspace lock, or null.
tw_db *tw_begin_airspace_change(tw_service *service, tw_error *error);
// Checks a filter's page token and limit, and sets its bounds from `bbox`, which may be empty.
bool tw_complete_filter(const char *bbox, tw_zone_filter *filter, tw_error *error);
