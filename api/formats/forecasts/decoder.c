// The confined process. It decodes one file and ends, so the readers need not close what they open.
#include <dlfcn.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "api/formats/forecasts/confine.h"
#include "api/formats/forecasts/readers.h"

void *tw_forecast_function(const char *soname, const char *name, tw_error *error) {
    void *library = dlopen(soname, RTLD_NOW | RTLD_LOCAL);
    void *function = library ? dlsym(library, name) : NULL;
    if (!function) {
        tw_error_set(error, TW_ERROR_UNAVAILABLE, "decoder_unavailable", NULL,
                     "reading this forecast needs %s, which could not be loaded", soname);
    }
    return function;
}

static bool decode(tw_forecast_source *source, tw_forecast **forecast, tw_error *error) {
    struct stat status;
    size_t size = fstat(STDIN_FILENO, &status) == 0 ? (size_t)status.st_size : 0;
    tw_file file = {"", mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE, STDIN_FILENO, 0),
                    size};
    if (file.data == MAP_FAILED) {
        return tw_no_memory(error);
    }
    // ecCodes reads its own tables as it needs them. GRIB has no way to name any other file.
    bool listed = tw_is_netcdf(&file) ? tw_netcdf_load(error) && tw_confine(size, false, error) &&
                                            tw_netcdf_list(&file, source, error)
                                      : tw_grib_load(error) && tw_confine(size, true, error) &&
                                            tw_grib_list(&file, source, error);
    return listed && tw_forecast_assemble(source, forecast, error);
}

void tw_forecast_decoder_main(void) {
    // What a library prints must not get into the reply.
    int output = dup(STDOUT_FILENO);
    dup2(STDERR_FILENO, STDOUT_FILENO);
    tw_arena arena = {0};
    tw_forecast_source source = {.arena = &arena, .warnings = {.arena = &arena}};
    tw_forecast_reply reply = {0};
    tw_forecast *forecast = NULL;
    tw_error error = {0};
    bool decoded = decode(&source, &forecast, &error);
    reply.error_kind = decoded ? TW_ERROR_NONE : error.kind;
    snprintf(reply.message, sizeof reply.message, "%s", error.message);
    for (size_t i = 0; i < source.warnings.count && i < TW_MAX_FORECAST_WARNINGS; i++) {
        snprintf(reply.warnings[reply.warning_count++], sizeof *reply.warnings, "%s",
                 source.warnings.items[i]);
    }
    bool sent = tw_write_all(output, &reply, sizeof reply) &&
                (!decoded || tw_write_all(output, forecast, tw_forecast_bytes(forecast)));
    _exit(!sent);
}
