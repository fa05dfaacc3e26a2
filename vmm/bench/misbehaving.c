/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a verifying exerciser keeps of its rate beside the misbehaving guest, on the same IOP. */
#include "vmm/bench/guests.h"

#define ITS_VOLUMES 4

/* `misdeed` is NULL for the exerciser alone. */
static bool run(const Sample *sample, const char *options, const char *misdeed, double *rate,
                GError **error)
{
    g_auto(ScratchSystem) system = scratch_system(
        sample, "<control-unit name='cu0' chpids='40 41 42 43'><volume name='V0' cylinders='5'/>"
                "<volume name='V1' cylinders='2'/><volume name='V2' cylinders='2'/>"
                "<volume name='V3' cylinders='2'/><volume name='V4' cylinders='2'/></control-unit>"
                "<fcp-channel chpid='50'/>"
                "<fcp-target name='array0'><lun name='lun0' size='4MiB'/></fcp-target>");
    g_autofree char *words = g_strdup_printf("seconds=%.3f", sample->seconds);
    g_autoptr(GString) devices = g_string_new(NULL);
    RunOutcome outcome = { 0 };

    scratch_append_disk(devices, 0, "V0", "");
    scratch_add_guest(&system, 4, words, devices->str);

    g_string_assign(devices, "<disk type='volume'><source pool='array0' volume='lun0'/>"
                             "<target dev='sda' bus='scsi'/></disk>");
    for (unsigned i = 1; i <= ITS_VOLUMES; i++) {
        g_autofree char *volume = g_strdup_printf("V%u", i);

        scratch_append_disk(devices, i, volume, "");
    }
    system.program = "misbehave";
    if (misdeed) {
        g_autofree char *its_words = g_strjoin(" ", words, misdeed, NULL);

        scratch_add_guest(&system, 8, its_words, devices->str);
    }
    if (!guests_run(&system, options, &outcome, error))
        return false;
    *rate = outcome.first_ios / sample->seconds;
    return true;
}

static bool measure_alone(const Sample *sample, const void *options, double *value, GError **error)
{
    return run(sample, options, NULL, value, error);
}

/* The lowest: taken in turn, the misdeeds get in one another's way. */
static bool measure_beside(const Sample *sample, const void *options, double *value, GError **error)
{
    static const char *const misdeeds[] = { "",     "programs",  "queues",     "programs queues",
                                            "area", "doorbells", "hypercalls", "console" };

    *value = G_MAXDOUBLE;
    for (size_t i = 0; i < (sample->brief ? 1 : G_N_ELEMENTS(misdeeds)); i++) {
        double rate;

        if (!run(sample, options, misdeeds[i], &rate, error))
            return false;
        *value = MIN(*value, rate);
    }
    return true;
}

/* clang-format off */
static const Figure soft_alone = { "soft-alone", "programs/s", measure_alone,
    "--engine soft", NULL };
static const Figure soft_beside = { "soft-neighbour", "programs/s", measure_beside,
    "--engine soft", NULL };
static const Figure kvm_alone = { "kvm-alone", "programs/s", measure_alone,
    "--engine kvm", &need_kvm };
static const Figure kvm_beside = { "kvm-neighbour", "programs/s", measure_beside,
    "--engine kvm", &need_kvm };

const Benchmark bench_soft_neighbour = { "soft-neighbour", "a guest beside a misbehaving one, soft engine",
    { { &soft_beside, &soft_alone, .bound = 1.0 / 3 } } };
const Benchmark bench_kvm_neighbour = { "kvm-neighbour", "a guest beside a misbehaving one, on KVM",
    { { &kvm_beside, &kvm_alone, .bound = 1.0 / 3 } } };
/* clang-format on */
