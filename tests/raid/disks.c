/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "tests/raid/disks.h"

#include <string.h>

#define SECTOR     512
#define LABEL_AREA 65536

typedef struct {
    size_t offset;
    size_t length;
    uint8_t bytes[];
} Write;

typedef struct {
    Store store;
    Disk *disk;
} DiskStore;

Disks disks;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl*): the linker chooses these names */
Store *__wrap_store_open_file(const char *path, StoreAccess access, GError **error);
Store *__wrap_store_create_file(const char *path, uint64_t size, GError **error);
bool __wrap_store_sync_directory(const char *path, GError **error);
bool __wrap_store_file_exists(const char *path);
void __wrap_store_remove_file(const char *path);
ssize_t __wrap_getrandom(void *bytes, size_t size, unsigned flags);
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl*) */

static void disk_free(void *data)
{
    Disk *disk = data;

    g_byte_array_unref(disk->bytes);
    g_byte_array_unref(disk->durable);
    g_ptr_array_unref(disk->unsynced);
    g_free(disk);
}

static int compare_names(const void *one, const void *other, void *data G_GNUC_UNUSED)
{
    return strcmp(one, other);
}

void disks_reset(uint32_t seed)
{
    g_clear_pointer(&disks.chance, g_rand_free);
    g_clear_pointer(&disks.files, g_tree_unref);
    disks = (Disks){ .chance = g_rand_new_with_seed(seed),
                     .files = g_tree_new_full(compare_names, NULL, g_free, disk_free),
                     .powered = true };
}

Disk *disk_named(const char *name)
{
    Disk *disk = g_tree_lookup(disks.files, name);

    return disk && disk->named && !disk->unplugged ? disk : NULL;
}

Disk *disk_ending(const char *suffix)
{
    for (GTreeNode *node = g_tree_node_first(disks.files); node; node = g_tree_node_next(node))
        if (g_str_has_suffix(g_tree_node_key(node), suffix) && disk_named(g_tree_node_key(node)))
            return g_tree_node_value(node);
    return NULL;
}

static void grow(GByteArray *array, size_t size)
{
    guint old = array->len;

    if (size <= old)
        return;
    g_byte_array_set_size(array, (guint)size);
    memset(array->data + old, 0, size - old);
}

static void put(GByteArray *array, size_t offset, const void *bytes, size_t length)
{
    grow(array, offset + length);
    memcpy(array->data + offset, bytes, length);
}

static bool works(const Store *store, bool changes, GError **error)
{
    if (changes && disks.calls_left && !--disks.calls_left)
        disks.powered = false;
    return (disks.powered && !((const DiskStore *)store)->disk->broken) ||
           error_set(error, "%s does not answer", store->name);
}

static bool disk_read(Store *store, uint64_t offset, void *bytes, size_t length, GError **error)
{
    Disk *disk = ((DiskStore *)store)->disk;

    if (!works(store, false, error))
        return false;
    if (offset + length > disk->bytes->len)
        return error_set(error, "%s ends too soon", store->name);
    memcpy(bytes, disk->bytes->data + offset, length);
    disk->reads++;
    return true;
}

static SyncKind sync_after(const Store *store, uint64_t offset)
{
    if (g_str_has_suffix(store->name, ".redo"))
        return SYNC_OF_LOG;
    return offset < LABEL_AREA || offset >= store->size - LABEL_AREA ? SYNC_OF_LABEL
                                                                     : SYNC_OF_STRIPS;
}

static bool disk_write(Store *store, uint64_t offset, const void *bytes, size_t length,
                       GError **error)
{
    Disk *disk = ((DiskStore *)store)->disk;
    Write *write;

    if (!works(store, true, error))
        return false;
    disk->next_sync = sync_after(store, offset);
    if (disk->next_sync == SYNC_OF_LOG && disks.log_limit && offset + length > disks.log_limit)
        return error_set(error, "%s is full", store->name);
    write = g_malloc(sizeof(Write) + length);
    *write = (Write){ offset, length };
    memcpy(write->bytes, bytes, length);
    g_ptr_array_add(disk->unsynced, write);
    put(disk->bytes, offset, bytes, length);
    disk->writes++;
    return true;
}

static bool disk_sync(Store *store, GError **error)
{
    Disk *disk = ((DiskStore *)store)->disk;

    if (!works(store, true, error))
        return false;
    disk->syncs++;
    if (disks.ignored & disk->next_sync)
        return true;
    for (guint i = 0; i < disk->unsynced->len; i++) {
        const Write *write = disk->unsynced->pdata[i];

        put(disk->durable, write->offset, write->bytes, write->length);
    }
    g_ptr_array_set_size(disk->unsynced, 0);
    return true;
}

static void disk_close(Store *store)
{
    g_free(store->name);
    g_free(store);
}

static const StoreOps disk_ops = {
    .read = disk_read, .write = disk_write, .sync = disk_sync, .close = disk_close
};

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl*) */
Store *__wrap_store_open_file(const char *path, StoreAccess access G_GNUC_UNUSED, GError **error)
{
    Disk *disk = disk_named(path);
    DiskStore *store;

    if (!disk) {
        error_set(error, "there is no %s", path);
        return NULL;
    }
    store = g_new(DiskStore, 1);
    *store =
        (DiskStore){ { .ops = &disk_ops, .name = g_strdup(path), .size = disk->bytes->len }, disk };
    return &store->store;
}

Store *__wrap_store_create_file(const char *path, uint64_t size, GError **error)
{
    Disk *disk;

    if (!disks.powered || disk_named(path)) {
        error_set(error, "cannot create %s", path);
        return NULL;
    }
    disk = g_new(Disk, 1);
    *disk = (Disk){ g_byte_array_new(), g_byte_array_new(), g_ptr_array_new_with_free_func(g_free),
                    .next_sync = SYNC_OF_LABEL, .named = true };
    grow(disk->bytes, size);
    grow(disk->durable, size);
    g_tree_replace(disks.files, g_strdup(path), disk);
    return __wrap_store_open_file(path, STORE_WRITE, error);
}

bool __wrap_store_sync_directory(const char *path, GError **error)
{
    if (disks.powered && !(disks.ignored & SYNC_OF_FOLDER))
        disk_named(path)->durably_named = true;
    return disks.powered || error_set(error, "the power has failed");
}

bool __wrap_store_file_exists(const char *path)
{
    return disk_named(path) != NULL;
}

void __wrap_store_remove_file(const char *path)
{
    if (disks.powered && disk_named(path))
        disk_named(path)->named = false;
}

ssize_t __wrap_getrandom(void *bytes, size_t size, unsigned flags G_GNUC_UNUSED)
{
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)bytes)[i] = (uint8_t)g_rand_int(disks.chance);
    return (ssize_t)size;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl*) */

/* Of all, about half or none of its sectors. */
static void let_survive(Disk *disk, const Write *write)
{
    int share = g_rand_int_range(disks.chance, 0, 3);

    for (size_t at = write->offset, next; at < write->offset + write->length; at = next) {
        next = MIN((at / SECTOR + 1) * SECTOR, write->offset + write->length);
        if (g_rand_int_range(disks.chance, 0, 2) < share)
            put(disk->durable, at, write->bytes + (at - write->offset), next - at);
    }
}

static void lose_unsynced(Disk *disk, bool some_survive)
{
    Write **writes = (Write **)disk->unsynced->pdata;
    int count = (int)disk->unsynced->len;

    for (int i = 0; some_survive && i < count; i++) {
        int pick = g_rand_int_range(disks.chance, i, count);
        Write *write = writes[pick];

        writes[pick] = writes[i];
        writes[i] = write;
        let_survive(disk, write);
    }
    g_byte_array_set_size(disk->bytes, disk->durable->len);
    for (int i = 0; i < count; i++)
        if (writes[i]->offset < disk->durable->len)
            put(disk->bytes, writes[i]->offset, disk->durable->data + writes[i]->offset,
                MIN(writes[i]->length, disk->durable->len - writes[i]->offset));
    g_ptr_array_set_size(disk->unsynced, 0);
}

void disks_lose_unsynced(bool some_survive)
{
    g_autoptr(GPtrArray) gone = g_ptr_array_new();

    for (GTreeNode *node = g_tree_node_first(disks.files); node; node = g_tree_node_next(node)) {
        Disk *disk = g_tree_node_value(node);

        if (disk->named != disk->durably_named && some_survive && g_rand_boolean(disks.chance))
            disk->durably_named = disk->named;
        disk->named = disk->durably_named;
        if (disk->named)
            lose_unsynced(disk, some_survive);
        else
            g_ptr_array_add(gone, g_tree_node_key(node));
    }
    for (guint i = 0; i < gone->len; i++)
        g_tree_remove(disks.files, gone->pdata[i]);
}
