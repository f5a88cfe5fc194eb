// The table of landing sites. Changes are made under tw_airspace_lock.
#pragma once

#include "storage/zones.h"
#include "talweg/v1/site.pb-c.h"

// Adds sites that have ids, or replaces those of the same ids. Unless `overwrite`, an id that
// belongs to a different site from elsewhere is TW_ERROR_CONFLICT.
bool tw_sites_store(tw_db *db, Talweg__V1__Site *const *sites, size_t count, bool overwrite,
                    tw_arena *arena, tw_error *error);

bool tw_sites_count(tw_db *db, size_t *count, tw_error *error);

// These give null if there is no such site.
bool tw_sites_find(tw_db *db, const char *id, tw_arena *arena, Talweg__V1__Site **site,
                   tw_error *error);
bool tw_sites_delete(tw_db *db, const char *id, tw_arena *arena, Talweg__V1__Site **site,
                     tw_error *error);

bool tw_sites_delete_source(tw_db *db, const char *source, uint32_t *count, tw_error *error);

// Sites are filtered and paged as zones are.
bool tw_sites_list(tw_db *db, const tw_zone_filter *filter, tw_arena *arena,
                   Talweg__V1__SiteList *list, tw_error *error);
