/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A guest for the tests of several hosts. It adds to the exerciser's counter under reserve until it
 * is stopped, and prints each value once its write has been acknowledged. With "keep=N" it keeps
 * its reserve from its Nth round on. With "retry" it goes on after errors, and says so.
 */
#include "tests/guests/scenario.h"

#define ROUND_PAUSE_NS 1000000
#define RETRY_PAUSE_NS 50000000

static CvDasd dasd;

static bool finish(CvResult result, const char *what)
{
    result = await_result(&dasd, result);
    if (result != CV_OK)
        cv_device_report(&dasd.device, what);
    return result == CV_OK;
}

static bool add_one(uint8_t *block)
{
    if (!finish(cv_dasd_start_read(&dasd, 0, block), "read"))
        return false;
    store_be64(block, load_be64(block) + 1);
    if (!finish(cv_dasd_start_write(&dasd, 0, block), "write"))
        return false;
    cv_printf("tally %lu\n", load_be64(block));
    return true;
}

static bool do_round(uint8_t *block, uint64_t round, uint64_t keep)
{
    if (round <= keep && !finish(cv_dasd_start_reserve(&dasd), "reserve"))
        return false;
    if (round == keep)
        cv_printf("keeping\n");
    return add_one(block) && (round >= keep || finish(cv_dasd_start_release(&dasd), "release"));
}

int guest_main(void)
{
    uint8_t *block = cv_allocate_pages(CV_BLOCK_SIZE);
    const char *cursor = cv_boot->command_line;
    uint64_t keep = UINT64_MAX;
    bool retries = false;

    for (CvOption option; cv_next_option(&cursor, &option);) {
        retries |= strcmp(option.key, "retry") == 0;
        if (strcmp(option.key, "keep") == 0 && !cv_parse_number(option.value, 0, &keep))
            return 2;
    }
    if (cv_device_open(&dasd.device, 0, 0) != CV_OK || cv_dasd_measure(&dasd) != CV_OK)
        return 2;
    for (uint64_t round = 1;; round++) {
        bool done = do_round(block, round, keep);

        if (!done && !retries)
            return 1;
        cv_sleep(done ? ROUND_PAUSE_NS : RETRY_PAUSE_NS);
    }
}
