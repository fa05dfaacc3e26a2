/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "guests/lib/qdio.h"

#include "guests/lib/guest.h"

#define ANY_PATH 0xff

bool cv_is_fcp(const CvDevice *device)
{
    return load_be16(device->sense_id + SENSE_ID_CU_TYPE) == QDIO_FCP_CU_TYPE &&
           device->sense_id[SENSE_ID_CU_MODEL] == QDIO_FCP_MODEL;
}

static uint8_t command_for(const CvDevice *device, uint8_t ciw_type)
{
    for (size_t at = SENSE_ID_CIWS; at < sizeof(device->sense_id); at += CIW_SIZE)
        if (device->sense_id[at] == ciw_type)
            return device->sense_id[at + CIW_COMMAND];
    return 0;
}

static void enable(const CvQueues *queues)
{
    cv_enable(css_bit(cv_area->subchannels[queues->device->sid & SID_NUMBER].setup.isc));
}

static bool has_ended(CvDevice *device)
{
    return cv_tsch(device->sid, &device->irb) != CSS_CC_NOTHING_PENDING;
}

/* Activation has no status unless it fails. It has taken effect once SIGA is accepted. */
static bool activate(CvQueues *queues)
{
    CvDevice *device = queues->device;
    Orb orb = { .parameter = to_be32(device->sid & SID_NUMBER),
                .flags = to_be16(ORB_FORMAT1),
                .lpm = ANY_PATH,
                .program = to_be32(cv_address(&queues->activate)) };

    queues->activate = ccw1(command_for(device, QDIO_CIW_ACTIVATE), CCW_SLI, 0, 0);
    if (cv_ssch(device->sid, &orb) != CSS_CC_OK)
        return false;
    for (;; cv_halt()) {
        enable(queues);
        if (cv_siga(device->sid) == CSS_CC_OK)
            return true;
        if (has_ended(device))
            return false;
    }
}

bool cv_queues_start(CvQueues *queues)
{
    CvDevice *device = queues->device;
    QdioBlocks *blocks = queues->blocks ? queues->blocks : cv_allocate_pages(sizeof(*blocks));

    *queues = (CvQueues){ .device = device, .blocks = blocks, .reports_seen = cv_reports_made() };
    qdio_describe(blocks, cv_address(blocks));
    queues->active = cv_device_command(device, ANY_PATH, command_for(device, QDIO_CIW_ESTABLISH),
                                       &blocks->qdr, sizeof(blocks->qdr)) == CV_OK &&
                     activate(queues);
    return queues->active;
}

/* Whatever ends the queues, or mends their path, comes with a channel report. */
bool cv_queues_need_start(CvQueues *queues)
{
    if (queues->reports_seen == cv_reports_made())
        return false;
    if (queues->active && has_ended(queues->device))
        queues->active = false;
    return !queues->active;
}

static unsigned sbals_for(const CvRequest *request)
{
    unsigned pages =
        (cv_address(request->data) % QDIO_PAGE + request->length + QDIO_PAGE - 1) / QDIO_PAGE;

    return (QDIO_ENTRY_DATA + pages + (request->reply != NULL) + QDIO_ENTRIES - 1) / QDIO_ENTRIES;
}

/* Where the next entry of a request goes. */
typedef struct {
    CvQueues *queues;
    Sbale *entries;
    unsigned used;
} Cursor;

static void prime(Cursor *cursor)
{
    CvQueues *queues = cursor->queues;

    cursor->entries[cursor->used - 1].flags = SBALE_LAST;
    slsb_set(&queues->blocks->output.slsb, queues->output, SLSB_OUTPUT_PRIMED);
    queues->output = qdio_next(queues->output, 1);
    cursor->entries = queues->blocks->output.sbals[queues->output].entries;
    cursor->used = 0;
}

static inline void add_entry(Cursor *cursor, uint8_t sbal_flags, uint64_t address, uint32_t length)
{
    if (cursor->used == QDIO_ENTRIES) {
        cursor->entries[0].sbal_flags |= SBAL_MORE;
        prime(cursor);
    }
    cursor->entries[cursor->used++] =
        (Sbale){ .sbal_flags = sbal_flags, .length = to_be32(length), .address = to_be64(address) };
}

static void place(CvQueues *queues, const CvRequest *request)
{
    Cursor cursor = { queues, queues->blocks->output.sbals[queues->output].entries, 0 };
    uint32_t end = cv_address(request->data) + request->length;

    if (request->qtcb)
        request->qtcb->prefix.sequence = to_be32(queues->sequence++);
    add_entry(&cursor, SBAL_COMMAND | request->type, (uintptr_t)request, 0);
    add_entry(&cursor, 0, cv_address(request->qtcb), request->qtcb ? sizeof(Qtcb) : 0);
    for (uint32_t at = cv_address(request->data), length; at < end; at += length) {
        length = QDIO_PAGE - at % QDIO_PAGE;
        length = length < end - at ? length : end - at;
        add_entry(&cursor, request->type, at, length);
    }
    if (request->reply)
        add_entry(&cursor, request->type, cv_address(request->reply), QDIO_PAGE);
    prime(&cursor);
    queues->needs_signal = true;
}

/* Buffers come back in order, so the last one that the request needs tells for all. */
static bool has_room(const CvQueues *queues, const CvRequest *request)
{
    unsigned last = qdio_next(queues->output, sbals_for(request) - 1);

    return slsb_get(&queues->blocks->output.slsb, last) & SLSB_PROGRAM;
}

void cv_queues_flush(CvQueues *queues)
{
    while (queues->active && queues->unsent.first && has_room(queues, queues->unsent.first))
        place(queues, cv_requests_take(&queues->unsent));
    if (!queues->needs_signal)
        return;
    queues->needs_signal = false;
    cv_siga(queues->device->sid);
}

static bool has_response(const CvQueues *queues)
{
    return queues->active &&
           slsb_get(&queues->blocks->input.slsb, queues->input) == SLSB_INPUT_PRIMED;
}

void cv_queues_wait(CvQueues *queues)
{
    enable(queues);
    if (!has_response(queues) && !cv_queues_need_start(queues))
        cv_halt();
}

CvRequest *cv_queues_take(CvQueues *queues)
{
    QdioQueue *input = &queues->blocks->input;
    Sbale entry;

    if (!has_response(queues)) {
        if (queues->inputs_in_a_row >= QDIO_BUFFERS) /* the adapter may have found none empty */
            queues->needs_signal = true;
        queues->inputs_in_a_row = 0;
        return NULL;
    }
    entry = input->sbals[queues->input].entries[queues->entry++];
    if (entry.flags & SBALE_LAST) {
        slsb_set(&input->slsb, queues->input, SLSB_INPUT_EMPTY);
        queues->input = qdio_next(queues->input, 1);
        queues->entry = 0;
        queues->inputs_in_a_row++;
    }
    return (CvRequest *)(uintptr_t)from_be64(entry.address); /* NOLINT(performance-no-int-to-ptr) */
}
