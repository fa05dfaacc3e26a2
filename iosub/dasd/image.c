/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/image.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "iosub/dasd/geometry.h"
#include "iosub/store/net/volume.h"

#define CYLINDER_SIZE ((uint64_t)ECKD_HEADS * TRACK_SLOT_SIZE)
#define MAGIC         "CKD_P370"
#define DEVICE_3390   0x90

/* Its numbers are little-endian. */
typedef struct {
    char magic[8];
    uint32_t heads;
    uint32_t slot_size;
    uint8_t device;
    uint8_t sequence;       /* 0 in a single file, else from 1 */
    uint16_t last_cylinder; /* of this file; 0 in a single file, and in the last of several */
    uint8_t zeros[492];
} Header;

G_STATIC_ASSERT(sizeof(Header) == 512);

typedef struct {
    Store *store;
    uint32_t first_track;
} Part;

static const ImageOps store_image_ops;

static CkdImage *image_new(const char *name, bool writable)
{
    CkdImage *image = g_new0(CkdImage, 1);

    image->ops = &store_image_ops;
    image->name = g_strdup(name);
    image->writable = writable;
    image->parts = g_array_new(FALSE, FALSE, sizeof(Part));
    return image;
}

static void add_part(CkdImage *image, Store *store)
{
    Part part = { store, image->cylinders * ECKD_HEADS };

    g_array_append_val(image->parts, part);
    image->blocks = store->ops->blocks;
    image->remote = net_volume_is(store) ? store : NULL;
    image->cylinders += (uint32_t)((store->size - sizeof(Header)) / CYLINDER_SIZE);
}

static Store *part_store(const CkdImage *image, guint index)
{
    return g_array_index(image->parts, Part, index).store;
}

void image_close(CkdImage *image)
{
    for (guint i = 0; i < image_file_count(image); i++)
        store_close(part_store(image, i));
    g_clear_pointer(&image->parts, g_array_unref);
    free(image->real_path);
    g_free(image->written);
    g_free(image->name);
    g_free(image);
}

unsigned image_file_count(const CkdImage *image)
{
    return image->parts ? image->parts->len : 0;
}

static bool refuse_foreign(const char *path, const Header *header, GError **error)
{
    g_autofree char *quoted = g_shell_quote(path);

    if (memcmp(header->magic, "CKD_C370", 8) == 0 || memcmp(header->magic, "CKD_S370", 8) == 0)
        return error_set(error,
                         "%s is a compressed Hercules image; convert it with: "
                         "dasdcopy -o CKD -lfs %s plain.ckd",
                         path, quoted);
    if (memcmp(header->magic, "CKD_", 4) == 0)
        return error_set(error,
                         "%s is a 64-bit or unknown kind of Hercules image; convert it with: "
                         "dasdcopy64 -o CKD -lfs %s plain.ckd",
                         path, quoted);
    return error_set(error,
                     "%s is not a 3390 volume: it has no Hercules CKD header; "
                     "make one with 'chanvisor volume create'",
                     path);
}

static bool read_header(Store *store, Header *header, GError **error)
{
    uint64_t tracks_size = store->size - MIN(store->size, sizeof(*header));

    *header = (Header){ 0 };
    if (!store->ops->read(store, 0, header, MIN(store->size, sizeof(*header)), error))
        return false;
    if (memcmp(header->magic, MAGIC, sizeof(header->magic)) != 0)
        return refuse_foreign(store->name, header, error);
    if (tracks_size && header->device != DEVICE_3390)
        return error_set(error, "%s is an image of another device type (xx%02x), not a 3390",
                         store->name, header->device);
    if (tracks_size && (GUINT32_FROM_LE(header->heads) != ECKD_HEADS ||
                        GUINT32_FROM_LE(header->slot_size) != TRACK_SLOT_SIZE))
        return error_set(error, "%s has a damaged header: a 3390 has %d heads and %d-byte tracks",
                         store->name, ECKD_HEADS, TRACK_SLOT_SIZE);
    if (!tracks_size || tracks_size % CYLINDER_SIZE)
        return error_set(error,
                         "%s is truncated: its %" G_GUINT64_FORMAT " bytes end inside cylinder "
                         "%" G_GUINT64_FORMAT "; restore it from a copy",
                         store->name, store->size, tracks_size / CYLINDER_SIZE);
    if (tracks_size / CYLINDER_SIZE > G_MAXUINT16)
        return error_set(error, "%s has more cylinders than any 3390", store->name);
    return true;
}

/* Hercules numbers the files in the character before the first dot: v_1.ckd, v_2.ckd, v_A.ckd. */
static char *part_path(const char *first_path, unsigned sequence)
{
    char *path = g_strdup(first_path);
    char *slash = strrchr(path, '/');
    char *name = slash ? slash + 1 : path;

    if (sequence > 1)
        *(strchrnul(name + 1, '.') - 1) =
            (char)(sequence < 10 ? '0' + sequence : 'A' + sequence - 10);
    return path;
}

/* Opens the next file, and says whether more follow. */
static bool open_part(CkdImage *image, StoreAccess access, bool *more, GError **error)
{
    unsigned sequence = image->parts->len + 1;
    g_autofree char *path = part_path(image->name, sequence);
    g_autoptr(Store) store = store_open_file(path, access, error);
    Header header;
    uint32_t last;

    if (!store || !read_header(store, &header, error)) {
        if (sequence > 1)
            g_prefix_error(error, "%s goes on in another file, but ", image->name);
        return false;
    }
    if (header.sequence != sequence && (header.sequence != 0 || sequence != 1))
        return error_set(error, "%s is file %u of a multi-file volume, where file %u is needed%s",
                         path, header.sequence, sequence, sequence == 1 ? "; name the first" : "");

    add_part(image, g_steal_pointer(&store));
    last = GUINT16_FROM_LE(header.last_cylinder);
    *more = header.sequence && last;
    if ((*more && last + 1 != image->cylinders) || image->cylinders > G_MAXUINT16)
        return error_set(error,
                         "%s is truncated or misplaced: it should end with cylinder %u, not %u",
                         path, last, image->cylinders - 1);
    return true;
}

static CkdImage *open_remote(const char *url, StoreAccess access, GError **error)
{
    g_autoptr(Store) store = net_volume_open(url, access, error);
    CkdImage *image;
    Header header;

    if (!store || !read_header(store, &header, error))
        return NULL;
    image = image_new(store->name, access == STORE_WRITE);
    add_part(image, g_steal_pointer(&store));
    return image;
}

static CkdImage *open_files(const char *path, StoreAccess access, GError **error)
{
    g_autoptr(CkdImage) image = image_new(path, access == STORE_WRITE);

    for (bool more = true; more;)
        if (!open_part(image, access, &more, error))
            return NULL;
    image->real_path = realpath(path, NULL);
    if (!image->real_path) {
        error_set_errno(error, "cannot resolve %s", path);
        return NULL;
    }
    return g_steal_pointer(&image);
}

CkdImage *image_open(const char *path, StoreAccess access, GError **error)
{
    return (net_is_url(path) ? open_remote : open_files)(path, access, error);
}

bool image_hold(CkdImage *image, GError **error)
{
    return !image->remote || net_volume_hold(image->remote, error);
}

static CkdImage *image_over(Store *store)
{
    CkdImage *image;

    if (!store)
        return NULL;
    image = image_new(store->name, true);
    add_part(image, store);
    return image;
}

CkdImage *image_new_in_memory(const char *name, uint32_t cylinders, const VolumeFormat *format,
                              GError **error)
{
    CkdImage *image =
        image_over(store_new_memory(name, sizeof(Header) + cylinders * CYLINDER_SIZE, error));

    if (!image)
        return NULL;
    image->written = g_new0(bool, (gsize)cylinders *ECKD_HEADS);
    image->format = *format;
    return image;
}

static Store *locate(const CkdImage *image, uint32_t track, uint64_t *offset)
{
    const Part *part = &g_array_index(image->parts, Part, image->parts->len - 1);

    g_assert(track < image->cylinders * ECKD_HEADS);
    while (part->first_track > track)
        part--;
    *offset = sizeof(Header) + (uint64_t)(track - part->first_track) * TRACK_SLOT_SIZE;
    return part->store;
}

static bool read_slot(CkdImage *image, Track *track, GError **error)
{
    uint64_t slot;
    Store *store = locate(image, track->number, &slot);

    if (!image->written || image->written[track->number])
        return store->ops->read(store, slot, track->bytes, TRACK_SLOT_SIZE, error);
    track_format(track, track->number, &image->format);
    return true;
}

static bool write_formatted(CkdImage *image, uint32_t number, const VolumeFormat *format,
                            GError **error)
{
    g_autofree Track *track = g_new(Track, 1);
    uint64_t slot;
    Store *store = locate(image, number, &slot);

    track_format(track, number, format);
    return store->ops->write(store, slot, track->bytes, track->end + TRACK_END_SIZE, error);
}

static bool write_slot(CkdImage *image, uint32_t track, uint32_t offset, const uint8_t *bytes,
                       size_t length, GError **error)
{
    uint64_t slot;
    Store *store = locate(image, track, &slot);

    g_assert(offset + length <= TRACK_SLOT_SIZE);
    if (image->written && !image->written[track]) {
        if (!write_formatted(image, track, &image->format, error))
            return false;
        image->written[track] = true;
    }
    return store->ops->write(store, slot + offset, bytes, length, error);
}

static bool sync_parts(CkdImage *image, GError **error)
{
    for (guint i = 0; i < image->parts->len; i++)
        if (!part_store(image, i)->ops->sync(part_store(image, i), error))
            return false;
    return true;
}

static const ImageOps store_image_ops = { .read = read_slot,
                                          .write = write_slot,
                                          .sync = sync_parts };

bool image_update(CkdImage *image, const Track *track, uint32_t offset, size_t length,
                  GError **error)
{
    if (!image->ops->write_track)
        return image_write(image, track->number, offset, track->bytes + offset, length, error);
    image->ops->write_track(image, track);
    return true;
}

/* The header comes last, so that a file left by a crash is not taken for a volume. */
static bool fill_new_image(CkdImage *image, const VolumeFormat *format, Progress progress,
                           void *context, GError **error)
{
    Header header = { .heads = GUINT32_TO_LE(ECKD_HEADS),
                      .slot_size = GUINT32_TO_LE(TRACK_SLOT_SIZE),
                      .device = DEVICE_3390 };
    Store *store = part_store(image, 0);

    for (uint32_t cylinder = 0; cylinder < image->cylinders; cylinder++) {
        for (uint32_t head = 0; head < ECKD_HEADS; head++)
            if (!write_formatted(image, cylinder * ECKD_HEADS + head, format, error))
                return false;
        if (progress && !progress(cylinder + 1, image->cylinders, context))
            return error_set(error, "interrupted; %s was not created", image->name);
    }
    memcpy(header.magic, MAGIC, sizeof(header.magic));
    return image_sync(image, error) &&
           store->ops->write(store, 0, &header, sizeof(header), error) &&
           image_sync(image, error) && (image->remote || store_sync_directory(image->name, error));
}

bool image_create(const char *path, uint32_t cylinders, const VolumeFormat *format,
                  Progress progress, void *context, GError **error)
{
    g_autoptr(CkdImage) image =
        image_over((net_is_url(path) ? net_volume_create : store_create_file)(
            path, sizeof(Header) + cylinders * CYLINDER_SIZE, error));

    if (!image)
        return false;
    if (fill_new_image(image, format, progress, context, error))
        return true;
    if (!image->remote)
        unlink(path);
    return false;
}
