/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * handshake-test: a check is one function, and one row of the table that ends its file.
 *
 * Any number of copies run at once, so a check must hold whatever the others are doing, and must
 * never give a path an identifier or a mode other than the guest's own.
 */
#pragma once

#include "guests/lib/dasd.h"
#include "guests/lib/guest.h"

/* The volume under test. */
typedef struct {
    CvDevice device;
    uint8_t slots; /* the paths that work */
    uint8_t won;   /* those of them on which the guest's identifier was accepted */
} Subject;

typedef enum {
    ONCE, /* gets no subject */
    EACH_VOLUME,
    IF_COMPOSING, /* each volume, unless the guest has path-groups='no' */
    IF_GROUPING,  /* and unless Sense ID hides grouping */
} Scope;

/* A table of these ends with an empty row. */
typedef struct {
    const char *name;
    Scope scope;
    bool (*run)(Subject *subject);
} Check;

extern const Check hypercall_checks[], grouping_checks[], sharing_checks[];

/* Fails the check, and says where. */
#define EXPECT(condition)                                                                          \
    do {                                                                                           \
        if (!(condition))                                                                          \
            return check_failed(__FILE__, __LINE__, #condition);                                   \
    } while (0)

bool check_failed(const char *file, int line, const char *condition);

#define UNUSED __attribute__((unused))

#define for_each_slot(slot, mask)                                                                  \
    for (unsigned slot = 0; (slot) < CSS_PATH_SLOTS; (slot)++)                                     \
        if ((mask)&css_bit(slot))

/* What the first handshake says of the path in `slot`. */
const PathInfo *subject_path(const Subject *subject, unsigned slot);

unsigned subject_first_slot(uint8_t slots);
unsigned subject_last_slot(uint8_t slots);

/* The SPID_MULTIPATH bit, as the guest's type has it. */
uint8_t subject_own_mode(void);

/* These send one command down one path. A Sense Path Group ID that fails gives control byte FF. */
CvResult subject_set(Subject *subject, unsigned slot, uint8_t control, const uint8_t id[11]);
PgidData subject_sense(Subject *subject, unsigned slot);
CvResult subject_command(Subject *subject, unsigned slot, uint8_t command,
                         uint8_t sense[SENSE_SIZE]);

/* Did the latest command end with a command reject? */
bool subject_was_rejected(const Subject *subject);

/* Is `holds` true each time that it is asked, for long enough to let other guests interfere? */
bool subject_stays(Subject *subject, bool (*holds)(Subject *subject));
