/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A guest for the service's tests. It groups the devices that it has or gets, reports what happens
 * to it, and does what is typed. With the command line "reserve" it reserves its volumes.
 */
#include "tests/guests/scenario.h"

#define FLOOD_LINES 20000

static CvDasd dasd;
static volatile OperationalState state;

static bool handshakes_agree(const CvDevice *device)
{
    static PathInfo paths[CSS_CHPIDS];

    return cv_query_paths(paths) == 0 && memcmp(paths[device->schib.pmcw.chpids[0]].pgid,
                                                device->info.pgid, sizeof(device->pgid)) == 0;
}

static void reserve(void)
{
    CvResult result = await_result(&dasd, cv_dasd_start_reserve(&dasd));

    cv_printf(result == CV_OK ? "reserved\n" : "cannot reserve\n");
}

static void take_device(uint32_t number)
{
    static const char *const modes[] = { "ungrouped", "single", "multipath" };
    CvDevice *device = &dasd.device;

    dasd = (CvDasd){ 0 };
    if (cv_device_open(device, number, 0) != CV_OK || !cv_is_dasd(device)) {
        cv_printf("device %04x is no volume\n", cv_devno(device));
        return;
    }
    cv_choose_pgid(device, CV_HANDSHAKE_SUBCHANNEL);
    if (!cv_group_paths(device) || !handshakes_agree(device))
        cv_exit(1);
    cv_printf("device %04x %s ", cv_devno(device), modes[device->mode]);
    for (size_t i = 0; i < sizeof(device->pgid); i++)
        cv_printf("%02x", device->pgid[i]);
    cv_printf("\n");
    if (strcmp(cv_boot->command_line, "reserve") == 0)
        reserve();
}

static void take_reports(void)
{
    uint32_t crw;

    while (cv_stcrw(&crw) == CSS_CC_OK) {
        cv_printf("report %08x\n", crw);
        if ((crw & CRW_SOURCE) == CRW_SOURCE_SUBCHANNEL && cv_sid(crw & CRW_SOURCE_ID))
            take_device(crw & CRW_SOURCE_ID);
    }
}

static void obey(char key)
{
    if (key == 'q')
        cv_exit(3);
    if (key == '!')
        __builtin_trap();
    for (unsigned line = 0; key == '#' && line < FLOOD_LINES; line++)
        cv_printf("line %u of a flood that is far longer than any buffer on its way\n", line);
    cv_printf("heard %u\n", (unsigned)key);
}

int guest_main(void)
{
    uint32_t count = cv_subchannel_count();
    char key = 0;

    cv_hypercall(HYPERCALL_WATCH, (uintptr_t)&state, 0, 0);
    for (uint32_t number = 0; number < count; number++)
        take_device(number);
    cv_printf("ready\n");
    for (;; cv_halt()) {
        take_reports();
        while (cv_read_input(&key, 1) == 1)
            obey(key);
        if (state.requests & OPERATOR_WANTS_SHUTDOWN)
            break;
    }
    cv_printf("goodbye\n");
    return 0;
}
