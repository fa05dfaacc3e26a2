/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * How a 3390 volume lies in a network store: in slots of 64 KiB, so that no track straddles two of
 * Ceph's objects. The first slot is a header, and the next two a journal, which makes writes atomic
 * where the store does not. docs/hosts.md has the layout. All calls block.
 */
#pragma once

#include "iosub/store/net/remote.h"

#define SLOTS_MAGIC      "CVNETVOL"
#define SLOTS_LABEL_SIZE 512   /* of a CKD image's own header */
#define SLOTS_TRACK_SIZE 56832 /* of a track in a CKD image */

typedef struct Slots Slots;

/* The bytes of store that so many tracks take. */
uint64_t slots_size(uint32_t tracks);

/* Neither takes over the connection. The second refuses a store that is too small or not blank. */
Slots *slots_open(Remote *remote, GError **error);
Slots *slots_begin(Remote *remote, uint32_t tracks, GError **error);
void slots_free(Slots *slots);

uint32_t slots_tracks(const Slots *slots);
const uint8_t *slots_label(const Slots *slots);

/* Between slots_begin() and slots_finish(), writes are neither durable nor atomic. */
bool slots_is_unfinished(const Slots *slots);
bool slots_check_blank(Slots *slots, GError **error);
int slots_finish(Slots *slots, const uint8_t label[SLOTS_LABEL_SIZE]);
int slots_abandon(Slots *slots); /* leaves the store blank again */

int slots_read(Slots *slots, uint32_t track, uint32_t offset, uint8_t *bytes, uint32_t length);
int slots_write(Slots *slots, uint32_t track, uint32_t offset, const uint8_t *bytes,
                uint32_t length);

/* As slots_write(), but `image` is the whole track, which saves reading the ends of the range. */
int slots_update(Slots *slots, uint32_t track, uint32_t offset, const uint8_t *image,
                 uint32_t length);

/* Repeats a write that failed, and so may be torn or still on its way. Needed before giving up. */
int slots_settle(Slots *slots);

/* With the lock just taken: completes the last holder's last write, and signs the journal. */
int slots_arrive(Slots *slots, Notice identity);

/* 0 if nobody has arrived since we did; REMOTE_FENCED if someone has, or may have. */
int slots_prove_tenure(Slots *slots);
