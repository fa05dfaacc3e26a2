/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * SCSI disks behind a virtual FCP adapter. A command whose link, target or channel path is lost
 * waits until that is back, and is then sent again, as is one that meets a unit attention.
 */
#pragma once

#include "guests/lib/fsf.h"

#define CV_FCP_MAX_COMMANDS 128 /* under way on one adapter */

typedef enum {
    CV_FCP_OK,
    CV_FCP_PENDING,
    CV_FCP_CONFLICT,        /* another has reserved the LUN, or our own reservation is lost */
    CV_FCP_CHECK_CONDITION, /* see `sense` */
    CV_FCP_IN_USE,          /* another guest has the LUN open */
    CV_FCP_GONE,            /* the LUN is no longer granted */
    CV_FCP_FAILED,
} CvFcpResult;

typedef struct CvFcpPort {
    struct CvFcpPort *next;
    uint64_t wwpn;
    uint32_t d_id; /* 0: ask the name server */
    Be32 handle;
    bool is_open;
    struct CvFcpLun *well_known;
} CvFcpPort;

typedef struct CvFcpLun {
    struct CvFcpLun *next;
    CvFcpPort *port;
    uint64_t address;
    Be32 handle; /* 0: to be opened before the next command */
    enum {
        CV_UNRESERVED,
        CV_RESERVED,
        CV_RESERVATION_LOST
    } reservation;
    FsfDesignator holder; /* after CV_FCP_IN_USE */
    char holder_name[64];

    /* After cv_fcp_measure(). */
    bool shared; /* other guests may have it open */
    uint64_t blocks;
    uint32_t block_size;
} CvFcpLun;

typedef struct CvFcpCommand {
    Qtcb qtcb;
    CvRequest request;
    struct CvFcpCommand *sibling;
    CvFcpLun *lun;
    bool is_sent;
    CvFcpResult result;
    uint32_t sense; /* key, code and qualifier */
    void *context;  /* the caller's */
} CvFcpCommand;

typedef struct {
    CvFsf fsf;
    uint64_t wwpn;
    uint32_t granted; /* how many LUNs a scan should find */
    uint32_t lun_count;
    CvFcpLun *luns;
    CvFcpPort *ports;

    CvFcpCommand *commands; /* all that were ever made */
    CvFcpCommand *own;      /* of cv_fcp_run() */
    CvRequests parked;
    CvRequests ended;
    uint8_t *scratch;
    uint32_t scratch_size;
} CvFcp;

/* For zeroed memory, and a device of which cv_is_fcp() holds. */
void cv_fcp_init(CvFcp *fcp, CvDevice *device);

/*
 * Asks the name server for targets and those for LUNs, and adds the new ones to `luns`. False if
 * the link is down.
 */
bool cv_fcp_scan(CvFcp *fcp);

/* Opens the LUN, and reads its capacity. A failure is in fcp->own. */
CvFcpResult cv_fcp_measure(CvFcp *fcp, CvFcpLun *lun);

/* It can be started again whenever it has ended. */
CvFcpCommand *cv_fcp_command_new(CvFcp *fcp);

/*
 * These start a command, which goes out at the next cv_fcp_attend(). `length` is in bytes,
 * and at most CV_MAX_TRANSFER less the data's offset in its page.
 */
void cv_fcp_start_read(CvFcp *fcp, CvFcpCommand *command, CvFcpLun *lun, uint64_t block, void *data,
                       uint32_t length);
void cv_fcp_start_write(CvFcp *fcp, CvFcpCommand *command, CvFcpLun *lun, uint64_t block,
                        const void *data, uint32_t length, bool fua);
void cv_fcp_start_flush(CvFcp *fcp, CvFcpCommand *command, CvFcpLun *lun);
void cv_fcp_start_reserve(CvFcp *fcp, CvFcpCommand *command, CvFcpLun *lun);
void cv_fcp_start_release(CvFcp *fcp, CvFcpCommand *command, CvFcpLun *lun);

/*
 * Sends, takes responses and recovers. Call it after starting commands, after an interruption for
 * the adapter and after a channel report; or all the time.
 */
void cv_fcp_attend(CvFcp *fcp);

/* The next command that has ended by then, or NULL. */
CvFcpCommand *cv_fcp_take(CvFcp *fcp);

/* Any command that reads, or has no data, by fcp->own. Waits for its end. */
CvFcpResult cv_fcp_run(CvFcp *fcp, CvFcpLun *lun, const uint8_t cdb[16], void *data,
                       uint32_t length);

/* Both begin a line with the device and the LUN. The second adds `what` failed, and why. */
void cv_fcp_say(const CvFcp *fcp, const CvFcpLun *lun);
void cv_fcp_report(const CvFcp *fcp, const CvFcpCommand *command, const char *what);
