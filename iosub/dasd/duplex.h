/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The one or two files of a redo log: the caches A and B of a real control unit. */
#pragma once

#include "iosub/dasd/redo_format.h"
#include "iosub/store/store.h"

typedef struct {
    const char *folders[REDO_SIDES]; /* both or neither; without them, one file beside an image */
    unsigned lost;                   /* a bit for each side that is not to be used */
    Operator alerts;
} RedoPlace;

typedef struct {
    Store *sides[REDO_SIDES];
    unsigned lost; /* a bit for each; a lost side may still have its store */
    bool duplexed;
    Operator alerts;
} Duplex;

/* The names begin with that of the image. A side that cannot be made is lost from the start. */
bool duplex_create(Duplex *duplex, const RedoPlace *place, const char *image_path, uint64_t id,
                   GError **error);
void duplex_close(Duplex *duplex, bool remove);

/* Writes and syncs. A side that fails is lost, unless all do. */
bool duplex_write(Duplex *duplex, uint64_t offset, const void *bytes, size_t size, GError **error);
void duplex_lose(Duplex *duplex, unsigned side, const char *cause);

/* NULL if that side is not in use. */
char *duplex_path(const Duplex *duplex, unsigned side);

/* Of the first side in use. */
const char *duplex_name(const Duplex *duplex);
