/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Queued direct I/O: the request and response queues of a virtual FCP adapter.
 *
 * Each block is aligned on its size, an SLSB on 256. A buffer's state says whose it is: store it
 * last, with release order, and load it first, with acquire order. docs/fcp.md has the protocol.
 */
#pragma once

#include "iosub/abi/bytes.h"

#define QDIO_BUFFERS        128  /* SBALs a queue */
#define QDIO_ENTRIES        15   /* that an SBAL may use */
#define QDIO_MAX_CHAIN      36   /* SBALs a request */
#define QDIO_PAGE           4096 /* no entry crosses a multiple of this */
#define QDIO_MAX_DATA_PAGES (QDIO_MAX_CHAIN * QDIO_ENTRIES - QDIO_ENTRY_DATA)

/* Sense ID. Its CIWs give the codes of the two commands. */
enum {
    QDIO_FCP_CU_TYPE = 0x1731,
    QDIO_FCP_DEVICE_TYPE = 0x1732,
    QDIO_FCP_MODEL = 0x03,
    QDIO_CIW_ESTABLISH = 0x43,
    QDIO_CIW_ACTIVATE = 0x44,
    QDIO_CCW_ESTABLISH = 0x1b, /* its data is the QDR */
    QDIO_CCW_ACTIVATE = 0x1f,  /* has no data, and lasts until a halt or clear */
};

/* With command reject, this sense byte gives the reason. */
#define QDIO_SENSE_REASON 7

typedef enum {
    QDIO_REJECT_NONE,
    QDIO_REJECT_COMMAND,
    QDIO_REJECT_NOT_ESTABLISHED,
    QDIO_REJECT_SHORT_QDR,
    QDIO_REJECT_FORMAT,  /* not one queue each way, in the FCP format and without QEBSM */
    QDIO_REJECT_ADDRESS, /* a block is misaligned, or outside storage */
} QdioReject;

typedef struct {
    uint8_t flags;
    uint8_t reserved;
    uint8_t sbal_count;
    uint8_t sbal_flags; /* in entry 0 */
    Be32 length;
    Be64 address;
} Sbale;

enum {
    SBALE_LAST = 0x40, /* of its SBAL */
};

enum {
    SBAL_PCI = 0x40,
    SBAL_TYPE = 0x18,
    SBAL_TYPE_STATUS = 0x00,
    SBAL_TYPE_WRITE = 0x08,
    SBAL_TYPE_READ = 0x10,
    SBAL_TYPE_WRITE_READ = 0x18,
    SBAL_MORE = 0x04,    /* the request goes on in the next SBAL, from its entry 0 */
    SBAL_COMMAND = 0x02, /* the first of a request */
};

/* The entries of a request's first SBAL. Each entry of a response SBAL is like the first. */
enum {
    QDIO_ENTRY_ID,   /* its address field is the request identifier */
    QDIO_ENTRY_QTCB, /* of length 0 in a status read, whose data is an FsfStatusBuffer */
    QDIO_ENTRY_DATA,
};

typedef struct {
    Sbale entries[16];
} Sbal;

enum {
    SLSB_PROGRAM = 0x80, /* the owner */
    SLSB_ADAPTER = 0x40,

    SLSB_INPUT_NOT_INITIALIZED = 0x80,
    SLSB_INPUT_EMPTY = 0x41,
    SLSB_INPUT_PRIMED = 0x82,
    SLSB_INPUT_HALTED = 0x8e,

    SLSB_OUTPUT_NOT_INITIALIZED = 0xa0,
    SLSB_OUTPUT_EMPTY = 0xa1,
    SLSB_OUTPUT_PRIMED = 0x62,
    SLSB_OUTPUT_HALTED = 0xae,
    SLSB_OUTPUT_ERROR = 0xaf, /* no QTCB or status buffer could be found; no response follows */
};

#define SLSB_ALIGNMENT 256

typedef struct {
    uint8_t states[QDIO_BUFFERS];
} Slsb;

/* The storage list. The adapter reads it once, at establish. */
typedef struct {
    Be64 sbals[QDIO_BUFFERS];
} QdioSl;

typedef struct {
    Be64 next;
    Be64 sl;
    Be64 slsb;
    uint8_t reserved[1000];
    Be64 elements[QDIO_BUFFERS];
} Slib;

enum {
    QDIO_FORMAT_FCP = 1,
    QIB_QEBSM = 0x80,
};

typedef struct {
    uint8_t format;
    uint8_t parameter_format;
    uint8_t flags;
    uint8_t characteristics;
    uint8_t reserved1[4];
    Be64 input_slib;
    Be64 output_slib;
    uint8_t reserved2[8];
    uint8_t name[8];
    uint8_t reserved3[88];
    uint8_t parameters[128];
} Qib;

typedef struct {
    Be64 slib;
    Be64 sl;
    Be64 slsb;
    uint8_t reserved1[4];
    Be16 keys;
    uint8_t reserved2[2];
} QdioDescriptor;

#define QDIO_DESCRIPTOR_WORDS 8

/* The start of the queue-description record: all that FCP uses of its 4096 bytes. */
typedef struct {
    uint8_t format;
    uint8_t reserved1[2];
    uint8_t characteristics;
    uint8_t reserved2;
    uint8_t input_count;
    uint8_t reserved3;
    uint8_t output_count;
    uint8_t reserved4;
    uint8_t input_words;
    uint8_t reserved5;
    uint8_t output_words;
    uint8_t reserved6[36];
    Be64 qib;
    uint8_t reserved7[4];
    uint8_t qib_key;
    uint8_t reserved8[3];
    QdioDescriptor input;  /* the response queue */
    QdioDescriptor output; /* the request queue */
} Qdr;

#define QDR_SIZE 4096

_Static_assert(sizeof(Sbal) == 256 && sizeof(QdioSl) == 1024, "SBAL and SL layout");
_Static_assert(sizeof(Slib) == 2048 && sizeof(Qib) == 256, "SLIB and QIB layout");
_Static_assert(offsetof(Qdr, qib) == 48 && offsetof(Qdr, output) == 96, "QDR layout");

static inline unsigned qdio_next(unsigned buffer, unsigned steps)
{
    return (buffer + steps) % QDIO_BUFFERS;
}

static inline uint8_t slsb_get(const Slsb *slsb, unsigned buffer)
{
    return __atomic_load_n(&slsb->states[buffer], __ATOMIC_ACQUIRE);
}

static inline void slsb_set(Slsb *slsb, unsigned buffer, uint8_t state)
{
    __atomic_store_n(&slsb->states[buffer], state, __ATOMIC_RELEASE);
}

/* One adapter's blocks, for a driver that keeps them together. Align it on a page. */
typedef struct {
    Sbal sbals[QDIO_BUFFERS];
    Slib slib;
    QdioSl sl;
    Slsb slsb;
    uint8_t padding[896];
} QdioQueue;

typedef struct {
    Qdr qdr;
    uint8_t padding1[QDR_SIZE - sizeof(Qdr)];
    QdioQueue input;
    QdioQueue output;
    Qib qib;
} QdioBlocks;

_Static_assert(sizeof(QdioQueue) % QDIO_PAGE == 0, "queue layout");

static inline QdioDescriptor qdio_describe_queue(QdioQueue *queue, uint64_t address, uint8_t state)
{
    for (unsigned i = 0; i < QDIO_BUFFERS; i++) {
        queue->sl.sbals[i] = to_be64(address + i * sizeof(Sbal));
        queue->slsb.states[i] = state;
    }
    queue->slib.sl = to_be64(address + offsetof(QdioQueue, sl));
    queue->slib.slsb = to_be64(address + offsetof(QdioQueue, slsb));
    return (QdioDescriptor){ .slib = to_be64(address + offsetof(QdioQueue, slib)),
                             .sl = queue->slib.sl,
                             .slsb = queue->slib.slsb };
}

/* Makes zeroed or used blocks at `address` ready for establish. Response buffers start empty. */
static inline void qdio_describe(QdioBlocks *blocks, uint64_t address)
{
    Qdr *qdr = &blocks->qdr;

    qdr->format = blocks->qib.format = QDIO_FORMAT_FCP;
    qdr->input_count = qdr->output_count = 1;
    qdr->input_words = qdr->output_words = QDIO_DESCRIPTOR_WORDS;
    qdr->qib = to_be64(address + offsetof(QdioBlocks, qib));
    qdr->input = qdio_describe_queue(&blocks->input, address + offsetof(QdioBlocks, input),
                                     SLSB_INPUT_EMPTY);
    qdr->output = qdio_describe_queue(&blocks->output, address + offsetof(QdioBlocks, output),
                                      SLSB_OUTPUT_EMPTY);
    blocks->qib.input_slib = qdr->input.slib;
    blocks->qib.output_slib = qdr->output.slib;
}
