/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the checks do to a volume. */
#include "guests/handshake-test/check.h"

#define WATCH_LOOKS 8
#define WATCH_PAUSE 250000 /* nanoseconds */

const PathInfo *subject_path(const Subject *subject, unsigned slot)
{
    static PathInfo paths[CSS_CHPIDS];
    const PathInfo *path = &paths[subject->device.schib.pmcw.chpids[slot]];

    if (path->state == PATH_ABSENT)
        cv_query_paths(paths);
    return path;
}

unsigned subject_first_slot(uint8_t slots)
{
    for_each_slot(slot, slots)
        return slot;
    return 0;
}

unsigned subject_last_slot(uint8_t slots)
{
    unsigned last = 0;

    for_each_slot(slot, slots)
        last = slot;
    return last;
}

uint8_t subject_own_mode(void)
{
    return cv_boot->os_type == 2 ? SPID_MULTIPATH : 0;
}

CvResult subject_set(Subject *subject, unsigned slot, uint8_t control, const uint8_t id[11])
{
    PgidData data = { .control = control };

    memcpy(data.id, id, sizeof(data.id));
    return cv_device_command(&subject->device, css_bit(slot), CCW_SET_PGID, &data, sizeof(data));
}

PgidData subject_sense(Subject *subject, unsigned slot)
{
    PgidData data = { 0 };

    if (cv_device_command(&subject->device, css_bit(slot), CCW_SENSE_PGID, &data, sizeof(data)) !=
        CV_OK)
        data.control = 0xff;
    return data;
}

CvResult subject_command(Subject *subject, unsigned slot, uint8_t command,
                         uint8_t sense[SENSE_SIZE])
{
    return cv_device_command(&subject->device, css_bit(slot), command, sense, SENSE_SIZE);
}

bool subject_was_rejected(const Subject *subject)
{
    return subject->device.result == CV_UNIT_CHECK &&
           (subject->device.irb.ecw[0] & SENSE0_COMMAND_REJECT);
}

bool subject_stays(Subject *subject, bool (*holds)(Subject *subject))
{
    for (unsigned look = 0; look < WATCH_LOOKS; look++) {
        if (!holds(subject))
            return false;
        cv_sleep(WATCH_PAUSE);
    }
    return true;
}
