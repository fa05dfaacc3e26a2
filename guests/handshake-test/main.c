/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Runs the checks, and prints TAP. */
#include "guests/handshake-test/check.h"

#define SUBCLASS 3

typedef struct {
    unsigned results;
    unsigned failures;
} Tally;

static const Check *const tables[] = { hypercall_checks, grouping_checks, sharing_checks };

bool check_failed(const char *file, int line, const char *condition)
{
    cv_printf("# %s:%d: expected %s\n", file, line, condition);
    return false;
}

static void record(Tally *tally, bool passed, const Subject *subject, const char *name,
                   const char *skipped)
{
    tally->failures += !passed;
    cv_printf("%s %u - ", passed ? "ok" : "not ok", ++tally->results);
    if (subject)
        cv_printf("%04x: ", cv_devno(&subject->device));
    cv_printf("%s%s%s\n", name, skipped ? " # SKIP " : "", skipped ? skipped : "");
}

static const char *reason_to_skip(const Check *check, const Subject *subject)
{
    if (check->scope >= IF_COMPOSING && !(cv_boot->flags & BOOT_PATH_GROUPS))
        return "this guest composes no groups";
    if (check->scope == IF_GROUPING && (cv_extensions(&subject->device) & EXTENSION_NO_GROUPING))
        return "Sense ID hides grouping";
    return NULL;
}

/* Those for a volume, or with NULL those that run once. */
static void run_checks(Tally *tally, Subject *subject)
{
    for (size_t i = 0; i < CV_LENGTH(tables); i++) {
        for (const Check *check = tables[i]; check->name; check++) {
            const char *skipped;

            if ((check->scope == ONCE) != !subject)
                continue;
            skipped = subject ? reason_to_skip(check, subject) : NULL;
            record(tally, skipped || check->run(subject), subject, check->name, skipped);
        }
    }
}

/* Returns how many subchannels the device has. */
static unsigned test_device(Tally *tally, uint32_t number)
{
    Subject subject = { 0 };
    bool opened = cv_device_open(&subject.device, number, SUBCLASS) == CV_OK;

    record(tally, opened, &subject, "the device answers Sense ID", NULL);
    if (opened && cv_is_dasd(&subject.device)) {
        cv_printf("# %04x: Sense ID shows extensions %02x\n", cv_devno(&subject.device),
                  cv_extensions(&subject.device));
        subject.slots = subject.device.paths;
        cv_choose_pgid(&subject.device, CV_HANDSHAKE_PATHS);
        run_checks(tally, &subject);
    }
    return subject.device.subchannel_count;
}

int guest_main(void)
{
    Tally tally = { 0 };

    cv_printf("TAP version 13\n");
    if (cv_boot->command_line[0])
        cv_printf("# handshake-test has no options, and ignores <cmdline>\n");
    run_checks(&tally, NULL);
    for (uint32_t number = 0; number < cv_subchannel_count();)
        number += test_device(&tally, number);
    cv_printf("1..%u\n", tally.results);
    return tally.failures > 0;
}
