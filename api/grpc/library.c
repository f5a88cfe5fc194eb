#include "api/grpc/library.h"

#include <dlfcn.h>

tw_libgrpc_functions tw_libgrpc;

static void *find_grpc_function(void *library, const char *name, bool *complete) {
    void *function = *complete ? dlsym(library, name) : NULL;
    *complete = function;
    return function;
}

bool tw_libgrpc_open(tw_error *error) {
    void *library = dlopen(TW_GRPC_SONAME, RTLD_NOW | RTLD_LOCAL);
    bool complete = library;
#define FIND(name) (tw_libgrpc.name = find_grpc_function(library, #name, &complete))
    TW_LIBGRPC_FUNCTIONS(FIND);
    return complete || tw_fail(error, TW_ERROR_UNAVAILABLE, "grpc_unavailable", NULL,
                               "serving gRPC needs %s, which could not be loaded", TW_GRPC_SONAME);
}
