/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cli/progress.h"

#include <unistd.h>

#include "vmm/cli/cli.h"

#define QUIET_US      500000
#define BAR_EVERY_US  100000
#define LINE_EVERY_US 2000000

ProgressBar progress_begin(const char *what)
{
    cli_catch_interrupts();
    return (ProgressBar){ .what = what, .next_due = g_get_monotonic_time() + QUIET_US };
}

bool progress_update(uint32_t done, uint32_t total, void *context)
{
    static const char full[] = "##############################";
    const int width = sizeof(full) - 1;
    ProgressBar *bar = context;
    gint64 now = g_get_monotonic_time();
    int percent = (int)((uint64_t)done * 100 / total);

    if (now >= bar->next_due) {
        bar->bar_is_shown = isatty(STDERR_FILENO);
        bar->next_due = now + (bar->bar_is_shown ? BAR_EVERY_US : LINE_EVERY_US);
        if (bar->bar_is_shown)
            fprintf(stderr, "\r%s [%-*.*s] %3d%%", bar->what, width, percent * width / 100, full,
                    percent);
        else
            cli_say("%s: %d%%", bar->what, percent);
    }
    return !cli_was_interrupted();
}

void progress_erase(ProgressBar *bar)
{
    if (bar->bar_is_shown)
        fputs("\r\033[K", stderr);
    bar->bar_is_shown = false;
}
