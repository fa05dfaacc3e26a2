/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A target on an IOP without a thread, with LUN 0 of 0x2000 blocks and three initiators that have
 * seen their first unit attention. Bytes are written in hexadecimal: "12 3456 00*20".
 */
#pragma once

#include "iosub/css/css.h"
#include "iosub/scsi/task.h"
#include "tests/scsi/host.h"
#include "tests/unit.h"

#define RIG_SIZE (4 << 20)
#define RIG_WWPN 0xc05076000000000aULL /* A's; B's ends in b, and C's in c */

enum {
    A,
    B,
    C,
    RIG_INITIATORS
};

typedef struct {
    const char *cdb;
    unsigned from;
    unsigned lun;
    uint32_t in; /* bytes expected */
    const char *out;
    unsigned piece; /* bytes in each entry of the list; 1000 unless set */
    ScsiFunction function;
    ScsiAttribute attribute;
    bool read_only;
    bool (*sees)(const ScsiTask *task, unsigned lun);
} Order;

typedef struct {
    ScsiTask task;
    GArray *pieces;
    GByteArray *data; /* the whole buffer; once it has ended, what was transferred */
    unsigned ended;   /* as the first, second and so on; 0 until then */
    char outcome[16];
} Command;

typedef struct {
    Css *css;
    Iop *iop;
    StoreQueue *queue;
    ScsiTarget *target;
    ScsiLun *lun;
    ScsiNexus *nexuses[RIG_INITIATORS];
    char *folder, *file;
    GString *alerts;
    GPtrArray *commands;
    unsigned ended;
} Rig;

extern Rig rig;

/* cmocka's fixtures. */
int rig_in_memory(void **state);
int rig_in_file(void **state);
int rig_free(void **state);

#define IN_MEMORY(test) cmocka_unit_test_setup_teardown(test, rig_in_memory, rig_free)
#define IN_FILE(test)   cmocka_unit_test_setup_teardown(test, rig_in_file, rig_free)
#define TEST(name)      static void name(void **state G_GNUC_UNUSED)

/* Removes LUN 0, and adds and opens another. */
void rig_replace_lun(ScsiLunSetup setup);
void rig_log_in(unsigned initiator);
void rig_log_out(unsigned initiator);

/* Lets everything end that is not held up. */
void rig_settle(void);

/* Commands last as long as the rig. */
Command *rig_start(const Order *order);
Command *rig_await(Command *command);

#define START(...) rig_start(&(Order){ .cdb = __VA_ARGS__ })
#define RUN(...)   rig_await(START(__VA_ARGS__))

/* "good", "conflict", "aborted", "withdrawn", or the sense as "5/24/00". */
#define assert_outcome(command, wanted) assert_string_equal(rig_await(command)->outcome, wanted)
#define EXPECT(wanted, ...)             assert_outcome(START(__VA_ARGS__), wanted)

void rig_compare(const uint8_t *bytes, size_t length, const char *hex, const char *file, int line);
void rig_compare_reply(const Command *command, const char *hex, const char *file, int line);

#define assert_bytes(bytes, length, hex) rig_compare(bytes, length, hex, __FILE__, __LINE__)
#define assert_sense(command, hex)       assert_bytes((command)->task.sense, SCSI_SENSE_SIZE, hex)
#define EXPECT_DATA(hex, ...)            rig_compare_reply(RUN(__VA_ARGS__), hex, __FILE__, __LINE__)
