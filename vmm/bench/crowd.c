/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Many busy guests on the soft engine, counted from when all of them are under way. */
#include "vmm/bench/guests.h"
#include "vmm/bench/hosted.h"
#include "vmm/cpu/engine.h"

#define BRIEF_GUESTS 12
#define WARM_IOS     20 /* by then a guest has grouped its paths, and its loop is translated */
#define LOOK_SECONDS 0.05

typedef struct {
    unsigned guests;
    bool of_the_slowest; /* its share of the mean, and not the rate of all */
} Variant;

typedef struct {
    double seconds;
    double rate;
    double least_share;
} Count;

/* False if a guest has ended, as one does on wrong data. */
static bool let_run(const Hosted *hosted, double seconds)
{
    g_usleep((gulong)(seconds * G_USEC_PER_SEC));
    while (g_main_context_iteration(NULL, FALSE))
        ;
    return !hosted->one_has_ended;
}

/* Since `before`, which may be NULL. */
static double fewest_ios(const Report *before, const Report *after, double *sum)
{
    uint64_t fewest = UINT64_MAX;

    *sum = 0;
    for (unsigned i = 0; i < after->guest_count; i++) {
        uint64_t ios = report_ios(&after->guests[i].devices[0].counters) -
                       (before ? report_ios(&before->guests[i].devices[0].counters) : 0);

        fewest = MIN(fewest, ios);
        *sum += (double)ios;
    }
    return (double)fewest;
}

/* A report takes a while among so many, so its time is that of its middle. */
static Report *observe(const Hosted *hosted, double *time)
{
    gint64 begin = g_get_monotonic_time();
    Report *report = machine_report(hosted->machine);

    *time = (double)(begin + g_get_monotonic_time()) / 2 / G_USEC_PER_SEC;
    return report;
}

static bool count_ios(const Hosted *hosted, void *context)
{
    Count *count = context;
    g_autoptr(Report) before = NULL;
    g_autoptr(Report) after = NULL;
    double begin;
    double end;
    double fewest;
    double ios;

    do {
        g_clear_pointer(&before, report_free);
        if (!let_run(hosted, LOOK_SECONDS))
            return false;
        before = observe(hosted, &begin);
    } while (fewest_ios(NULL, before, &ios) < WARM_IOS);
    do { /* once, unless the host has stalled */
        g_clear_pointer(&after, report_free);
        if (!let_run(hosted, count->seconds))
            return false;
        after = observe(hosted, &end);
        fewest = fewest_ios(before, after, &ios);
    } while (ios == 0);
    count->least_share = fewest * after->guest_count / ios;
    count->rate = ios / (end - begin);
    return true;
}

static bool measure(const Sample *sample, const void *data, double *value, GError **error)
{
    const Variant *variant = data;
    const char *unit = "<control-unit name='cu0' chpids='40 41 42 43'>"
                       "<volume name='V0' file='crowd.ckd'/></control-unit>";
    g_auto(ScratchSystem) system = scratch_system(sample, unit);
    g_autoptr(GString) disk = g_string_new(NULL);
    Count count = { .seconds = sample->seconds };

    scratch_append_disk(disk, 0, "V0", "<readonly/>");
    for (unsigned i = 0; i < MIN(variant->guests, sample->brief ? BRIEF_GUESTS : G_MAXUINT); i++)
        scratch_add_guest(&system, 4, "workload=read stamps=first seconds=100000", disk->str);
    if (!scratch_volume(sample, "crowd.ckd", error) ||
        !hosted_run(&system, &soft_engine, count_ios, &count, error) ||
        !guests_verify(sample, unit, "--engine soft", error))
        return false;
    *value = variant->of_the_slowest ? count.least_share : count.rate;
    return true;
}

static const Figure few = { "guests-8", "programs/s", measure, &(const Variant){ 8, false }, NULL };
static const Figure many = { "guests-240", "programs/s", measure, &(const Variant){ 240, false },
                             NULL };
static const Figure slowest = { "guests-240-slowest", "of the mean", measure,
                                &(const Variant){ 240, true }, NULL };

const Benchmark bench_many_guests = { "many-guests",
                                      "240 busy guests, against 8",
                                      { { &many, &few, .bound = 0.5 },
                                        { &slowest, .bound = 0.5 } } };
