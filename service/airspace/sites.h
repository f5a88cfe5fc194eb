// Operations on stored landing sites, which all callers share.
#pragma once

#include "planners/world/airspace.h"
#include "service/service.h"
#include "storage/db.h"
#include "talweg/v1/site.pb-c.h"

// Adds the stored sites within `bounds` to an airspace. A snapshot leaves them out, since few jobs
// need them.
bool tw_load_sites(tw_db *db, tw_bounds bounds, tw_arena *arena, tw_airspace *airspace,
                   tw_error *error);

// Stores all of the sites or none, and gives them their ids and source. They replace those of an
// earlier import from the same `source`, unless that is empty.
bool tw_import_sites(tw_service *service, const tw_caller *caller, const char *source,
                     Talweg__V1__SiteList *list, tw_arena *arena, tw_error *error);

bool tw_list_sites(tw_service *service, const tw_caller *caller,
                   const Talweg__V1__ListSitesRequest *request, tw_arena *arena,
                   Talweg__V1__SiteList **response, tw_error *error);
bool tw_get_site(tw_service *service, const tw_caller *caller,
                 const Talweg__V1__GetSiteRequest *request, tw_arena *arena,
                 Talweg__V1__Site **response, tw_error *error);
bool tw_put_site(tw_service *service, const tw_caller *caller,
                 const Talweg__V1__PutSiteRequest *request, tw_arena *arena,
                 Talweg__V1__Site **response, tw_error *error);
// Answers with the site that is gone.
bool tw_delete_site(tw_service *service, const tw_caller *caller,
                    const Talweg__V1__DeleteSiteRequest *request, tw_arena *arena,
                    Talweg__V1__Site **response, tw_error *error);
bool tw_delete_sites(tw_service *service, const tw_caller *caller,
                     const Talweg__V1__DeleteSitesRequest *request, tw_arena *arena,
                     Talweg__V1__DeletedSites **response, tw_error *error);
