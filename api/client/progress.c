#include "api/client/progress.h"

#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "planners/base/vector.h"

static const double REDRAW_S = 0.2;
static const double LOG_LINE_S = 2;
static const char FULL_BAR[] = "##############################";
static const char CLEAR_LINE[] = "\r\033[K";

static double now_s(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

static void wait_for_next(tw_progress_bar *bar) {
    bar->next_s = now_s() + (bar->on_terminal ? REDRAW_S : LOG_LINE_S);
}

tw_progress_bar tw_progress_bar_start(void) {
    tw_progress_bar bar = {.on_terminal = isatty(STDERR_FILENO)};
    wait_for_next(&bar);
    return bar;
}

void tw_progress_bar_show(tw_progress_bar *bar, const char *label, double share) {
    if (now_s() < bar->next_s) {
        return;
    }
    wait_for_next(bar);
    share = tw_clamp(share, 0, 1);
    if (bar->on_terminal) {
        int width = sizeof FULL_BAR - 1;
        fprintf(stderr, "%s[%-*.*s] %3.0f%% %s", CLEAR_LINE, width, (int)(share * width), FULL_BAR,
                100 * share, label);
        bar->drawn = true;
    } else {
        fprintf(stderr, "%s: %.0f%%\n", label, 100 * share);
    }
}

void tw_progress_bar_end(tw_progress_bar *bar) {
    if (bar->drawn) {
        fputs(CLEAR_LINE, stderr);
        bar->drawn = false;
    }
}
