// Progress on standard error: a bar on a terminal, and elsewhere a line now and then.
#pragma once

#include <stdbool.h>

typedef struct {
    double next_s; // when it may next be shown
    bool on_terminal, drawn;
} tw_progress_bar;

// Work that ends soon shows nothing.
tw_progress_bar tw_progress_bar_start(void);
// `share` is from 0 to 1.
void tw_progress_bar_show(tw_progress_bar *bar, const char *label, double share);
void tw_progress_bar_end(tw_progress_bar *bar);
