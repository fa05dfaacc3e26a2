/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Frames as a pcap file. */
#include <errno.h>
#include <stdio.h>

#include "iosub/fcp/fcp.h"

#define PCAP_MAGIC    0xa1b2c3d4
#define SNAP_LENGTH   65535
#define LINKTYPE_FC_2 224
#define BUFFER_SIZE   (1 << 20)

typedef struct {
    uint32_t magic;
    uint16_t major, minor;
    uint32_t reserved[2];
    uint32_t snap_length;
    uint32_t link_type;
} FileHeader;

typedef struct {
    uint32_t seconds, microseconds;
    uint32_t stored, length;
} RecordHeader;

typedef struct {
    FcpFrameSink sink;
    char *path;
    FILE *file;
    int error; /* of the first write that failed; none is tried after it */
    char buffer[BUFFER_SIZE];
} Pcap;

static void append(Pcap *pcap, const void *bytes, size_t length)
{
    if (!pcap->error && fwrite(bytes, length, 1, pcap->file) != 1)
        pcap->error = errno;
}

static void take_frame(FcpFrameSink *sink, const uint8_t *frame, size_t length)
{
    Pcap *pcap = CONTAINER_OF(sink, Pcap, sink);
    gint64 now = g_get_real_time();
    RecordHeader header = { (uint32_t)(now / G_USEC_PER_SEC), (uint32_t)(now % G_USEC_PER_SEC),
                            (uint32_t)length, (uint32_t)length };

    append(pcap, &header, sizeof(header));
    append(pcap, frame, length);
}

FcpFrameSink *fcp_pcap_open(const char *path, GError **error)
{
    static const FileHeader header = { PCAP_MAGIC, 2, 4, { 0 }, SNAP_LENGTH, LINKTYPE_FC_2 };
    FILE *file = fopen(path, "we");
    Pcap *pcap;

    if (!file) {
        error_set_errno(error, "cannot write %s", path);
        return NULL;
    }
    pcap = g_new0(Pcap, 1);
    pcap->sink.take = take_frame;
    pcap->path = g_strdup(path);
    pcap->file = file;
    setvbuf(file, pcap->buffer, _IOFBF, sizeof(pcap->buffer));
    append(pcap, &header, sizeof(header));
    return &pcap->sink;
}

bool fcp_pcap_close(FcpFrameSink *sink, GError **error)
{
    g_autofree Pcap *pcap = CONTAINER_OF(sink, Pcap, sink);
    g_autofree char *path = pcap->path;

    if (fclose(pcap->file) != 0 && !pcap->error)
        pcap->error = errno;
    return !pcap->error ||
           error_set(error, "the capture %s is incomplete: %s", path, g_strerror(pcap->error));
}
