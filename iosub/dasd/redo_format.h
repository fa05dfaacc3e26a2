/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The stored form of the redo log and of its markers. docs/volumes.md describes both. */
#pragma once

#include "iosub/dasd/track.h"
#include "iosub/error.h"

#define REDO_VERSION     1
#define MARKER_VERSION   2 /* which only a duplexed log needs */
#define REDO_SIDES       2
#define REDO_MAGIC       "CVREDOLG"
#define REDO_NAMES_AT    512 /* so that rewriting the header touches one sector */
#define REDO_NAMES_LIMIT (16U << 20)

/* Numbers are little-endian. The images' names follow at REDO_NAMES_AT, each ending in a zero. */
typedef struct {
    char magic[8];
    uint32_t version;
    uint32_t entries_at;
    uint64_t id;    /* which the markers repeat */
    uint64_t epoch; /* only entries of this epoch count */
} RedoHeader;

/* Followed by its bytes, and then by the next entry. */
typedef struct {
    uint32_t checksum; /* CRC-32C of the rest, and of the bytes */
    uint32_t volume;   /* its place among the names */
    uint64_t epoch;
    uint32_t track;
    uint16_t offset;
    uint16_t length;
} RedoEntry;

G_STATIC_ASSERT(G_BYTE_ORDER == G_LITTLE_ENDIAN);
G_STATIC_ASSERT(sizeof(RedoHeader) == 32 && sizeof(RedoEntry) == 24);

uint32_t redo_checksum(const RedoEntry *entry, const uint8_t *bytes);

/* How the file at `from` names the one at `to`, and back. Files side by side may move together. */
char *redo_name_from(const char *from, const char *to);
char *redo_path_from(const char *from, const char *name);

/* A marker lies beside an image whose latest writes may be only in a log. */
typedef struct {
    char *logs[REDO_SIDES]; /* the first is NULL if the image has no marker */
    uint64_t log_id;
    uint32_t volume;
} Marker;

void marker_clear(Marker *marker);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Marker, marker_clear)

/*
 * The path that an image's marker lies beside. That is the image's own, unless it was renamed
 * since, or is a hard link; the file system must have extended attributes for those to be noticed.
 */
char *marker_find_image(const char *image_path);

/* The text of a marker at `path`, and back. */
char *marker_format(const char *path, const Marker *marker);
bool marker_parse(const char *path, char *text, Marker *marker, GError **error);

char *marker_path(const char *image_path);
bool marker_read(const char *image_path, Marker *marker, GError **error);
bool marker_write(const char *image_path, const Marker *marker, GError **error);
bool marker_remove(const char *image_path, GError **error);
