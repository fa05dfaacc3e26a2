/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Three guests on channel 50, and a target with LUNs 0 and 1 of 4 MiB. The IOP has no thread and
 * runs only when told to. The guests work their queues by hand, so that they can do it wrong.
 */
#pragma once

#include "iosub/abi/fsf.h"
#include "iosub/abi/instructions.h"
#include "iosub/abi/qdio.h"
#include "iosub/css/css.h"
#include "iosub/fcp/fcp.h"
#include "iosub/scsi/target.h"
#include "tests/unit.h"

#define HOSTS        3
#define HOST_MEMORY  0x400000
#define BLOCKS_AT    0x10000
#define QTCBS_AT     0x40000 /* 1024 bytes for each request identifier, modulo 512 */
#define DATA_AT      0x100000
#define CHANNEL_WWPN 0xc050760000000050
#define TARGET_WWPN  0x5005076300000001
#define TARGET_ID    0x010200

typedef struct San San;

typedef struct {
    San *san;
    uint8_t *memory;
    QdioBlocks *blocks;
    IoArea *area;
    CssImage *image;
    FcpAdapter *adapter;
    unsigned output, input; /* the next buffers */
    uint32_t sequence;
    uint64_t last_id;
    GArray *answered; /* request identifiers, in the order of their responses */
    Be32 port, lun;   /* the handles that new QTCBs get */
    uint64_t lun_address;
} Host;

struct San {
    Css *css;
    Iop *iop;
    StoreQueue *queue;
    ScsiTarget *scsi;
    FcpFabric *fabric;
    FcpChannel *channel;
    FcpTarget *target;
    FcpFrameSink sink;
    GPtrArray *frames; /* GBytes */
    Host hosts[HOSTS]; /* vm0 to vm2, each granted both LUNs as shareable; their queues are idle */
};

int san_set_up(void **state);
int san_set_up_npiv(void **state);
int san_tear_down(void **state);
#define SAN_TEST(name)  cmocka_unit_test_setup_teardown(name, san_set_up, san_tear_down)
#define NPIV_TEST(name) cmocka_unit_test_setup_teardown(name, san_set_up_npiv, san_tear_down)

/* Runs the IOP until it has nothing left to do. */
void settle(San *san);

/* Starts one CCW. Unless it stays active, `status` takes its status. */
void start_ccw(Host *host, Ccw1 ccw);
Irb status(Host *host);
Irb run_ccw(Host *host, Ccw1 ccw);
Irb establish(Host *host);

/* A guest with active queues; one that has the target's port open too; and one with a LUN. */
Host *activated(void **state, unsigned number);
Host *logged_in(void **state, unsigned number);
Host *with_lun(void **state, unsigned number, unsigned lun);

/* A QTCB for the next request identifier. */
Qtcb *new_qtcb(Host *host, FsfCommand command);
Qtcb *new_command(Host *host, const uint8_t cdb[16], uint32_t direction, uint32_t length);
Qtcb *new_read(Host *host, uint32_t length);
Qtcb *new_write(Host *host, uint32_t length);

/* Primes the SBALs of the latest QTCB, or of a status read for NULL, and returns the first. */
Sbal *prime(Host *host, const Qtcb *qtcb, uint64_t address, uint32_t length);

/* Has the adapter take requests, but lets no command end. */
void hand_over(Host *host);

/* SIGA, settle, and take all responses. Returns how many there were. */
unsigned exchange(Host *host);

/* The FSF status, or the protocol status times 0x100 if that is neither 1 nor 0x100. */
uint32_t outcome(const Qtcb *qtcb);

/* All three, with that much data at DATA_AT. */
uint32_t ask(Host *host, Qtcb *qtcb, uint32_t length);

uint32_t open_port(Host *host, uint32_t d_id);
uint32_t open_lun(Host *host, uint64_t address);

/* A command without data; returns its SCSI status. */
uint8_t command_status(Host *host, uint8_t opcode);

/* Posts a status-read buffer at the `page`th page of the data. */
const FsfStatusBuffer *post_status_read(Host *host, unsigned page);

/* Frames with that ELS code to that address. */
unsigned els_count(const San *san, uint8_t code, uint32_t d_id);
