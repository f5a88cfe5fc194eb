#include "api/formats/members.h"

bool tw_text_is_json(const tw_text *text) {
    const char *at = text->chars;
    return tw_text_take(&at, "{") || tw_text_take(&at, "[");
}

json_t *tw_member(const json_t *object, const char *name) {
    json_t *members = (json_t *)object, *value = json_object_get(object, name);
    for (void *at = json_object_iter(members); !value && at;
         at = json_object_iter_next(members, at)) {
        if (tw_text_is(json_object_iter_key(at), name)) {
            value = json_object_iter_value(at);
        }
    }
    return json_is_null(value) ? NULL : value;
}

const char *tw_member_text(const json_t *object, const char *name) {
    const char *text = json_string_value(tw_member(object, name));
    return text ? text : "";
}

double tw_number_of(const json_t *value) {
    if (json_is_number(value)) {
        return json_number_value(value);
    }
    const char *at = json_string_value(value);
    double number;
    return at && tw_text_take_number(&at, &number) && tw_text_is_blank(at) ? number : NAN;
}

bool tw_member_number(const json_t *object, const char *name, double *number, tw_error *error) {
    const json_t *value = tw_member(object, name);
    *number = tw_number_of(value);
    return !isnan(*number) || !value ||
           (json_is_string(value) && tw_text_is_blank(json_string_value(value))) ||
           tw_invalid(error, name, "must be a number");
}

bool tw_member_list(const json_t *object, const char *name, json_t **list, tw_error *error) {
    *list = tw_member(object, name);
    return !*list || json_is_array(*list) || tw_invalid(error, name, "must be a list");
}

bool tw_place_check(tw_geo place, tw_error *error) {
    if (isnan(place.lat) || isnan(place.lon)) {
        return tw_invalid(error, NULL, "a position needs numbers for its latitude and longitude");
    }
    if (fabs(place.lat) > 90) {
        return tw_invalid(error, NULL, "latitude %.10g is not between -90 and 90", place.lat);
    }
    return fabs(place.lon) <= 180 ||
           tw_invalid(error, NULL, "longitude %.10g is not between -180 and 180", place.lon);
}

bool tw_lat_lon_of(const json_t *list, tw_geo *place, tw_error *error) {
    *place = (tw_geo){tw_number_of(json_array_get(list, 0)), tw_number_of(json_array_get(list, 1))};
    return tw_place_check(*place, error);
}

bool tw_lon_lat_of(const json_t *list, tw_geo *place, tw_error *error) {
    *place = (tw_geo){tw_number_of(json_array_get(list, 1)), tw_number_of(json_array_get(list, 0))};
    return tw_place_check(*place, error);
}
