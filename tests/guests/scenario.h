/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the tests' guests share. */
#pragma once

#include "guests/lib/dasd.h"
#include "guests/lib/guest.h"

#define NOWHERE 0x7f000000 /* an address beyond the guest's memory */

/* Ends the guest with 1 unless the condition holds. */
#define EXPECT(condition) expect(condition, #condition)

typedef struct {
    const char *name;
    void (*run)(void);
} Scenario;

static inline void expect(bool holds, const char *condition)
{
    if (holds)
        return;
    cv_printf("expected %s\n", condition);
    cv_exit(1);
}

/* Opens the first device, and groups its paths. */
static inline void open_volume(CvDasd *dasd)
{
    EXPECT(cv_device_open(&dasd->device, 0, 0) == CV_OK);
    cv_choose_pgid(&dasd->device, CV_HANDSHAKE_PATHS);
    cv_group_paths(&dasd->device);
}

/* Given what a start returned, sleeps until the request has ended. */
static inline CvResult await_result(CvDasd *dasd, CvResult result)
{
    InterruptionCode code;

    for (; result == CV_PENDING; result = cv_device_poll(&dasd->device))
        cv_await_interruption(0xff, &code);
    return result;
}

/* The command line is NAME or NAME=AMOUNT. Returns the guest's exit code. */
static inline int run_scenario(const Scenario *scenarios, size_t count, uint64_t *amount)
{
    const char *cursor = cv_boot->command_line;
    CvOption word;

    EXPECT(cv_next_option(&cursor, &word));
    cv_parse_number(word.value, 0, amount);
    for (size_t i = 0; i < count; i++) {
        if (strcmp(word.key, scenarios[i].name) == 0) {
            scenarios[i].run();
            return 0;
        }
    }
    return 2;
}
