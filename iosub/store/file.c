/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A store in a file or on a block device. */
#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "iosub/store/internal.h"

typedef struct {
    Store store;
    int fd;
} FileStore;

int store_fd(const Store *store)
{
    return ((const FileStore *)store)->fd;
}

static bool file_read(Store *store, uint64_t offset, void *bytes, size_t length, GError **error)
{
    for (size_t done = 0; done < length;) {
        ssize_t got =
            pread(store_fd(store), (char *)bytes + done, length - done, (off_t)(offset + done));

        if (got == 0)
            return error_set(error, "cannot read %s: the file ends too soon", store->name);
        if (got < 0 && errno != EINTR)
            return error_set_errno(error, "cannot read %s", store->name);
        done += (size_t)MAX(got, 0);
    }
    return true;
}

static bool file_write(Store *store, uint64_t offset, const void *bytes, size_t length,
                       GError **error)
{
    for (size_t done = 0; done < length;) {
        ssize_t put = pwrite(store_fd(store), (const char *)bytes + done, length - done,
                             (off_t)(offset + done));

        if (put < 0 && errno != EINTR)
            return error_set_errno(error, "cannot write %s", store->name);
        done += (size_t)MAX(put, 0);
    }
    return true;
}

static bool file_sync(Store *store, GError **error)
{
    return fdatasync(store_fd(store)) == 0 || error_set_errno(error, "cannot sync %s", store->name);
}

static void file_close(Store *store)
{
    close(store_fd(store));
    g_free(store->name);
    g_free(store);
}

static const StoreOps file_ops = { true, file_read, file_write, file_sync, file_close };

static bool measure(Store *store, GError **error)
{
    struct stat status;
    off_t size;

    if (fstat(store_fd(store), &status) < 0)
        return error_set_errno(error, "cannot examine %s", store->name);
    if (!S_ISREG(status.st_mode) && !S_ISBLK(status.st_mode))
        return error_set(error, "%s is not a regular file", store->name);
    size = lseek(store_fd(store), 0, SEEK_END);
    store->size = (uint64_t)size;
    return size >= 0 || error_set_errno(error, "cannot measure %s", store->name);
}

static bool lock(Store *store, StoreAccess access, GError **error)
{
    int kind = access == STORE_WRITE ? LOCK_EX : LOCK_SH;

    if (access == STORE_PEEK || flock(store_fd(store), kind | LOCK_NB) == 0)
        return true;
    if (errno != EWOULDBLOCK)
        return error_set_errno(error, "cannot lock %s", store->name);
    g_set_error(error, IOSUB_ERROR, IOSUB_ERROR_IN_USE,
                "%s is in use: another process has it locked; stop that process, or use a copy",
                store->name);
    return false;
}

static Store *open_file(const char *path, int flags, StoreAccess access, GError **error)
{
    /* O_NONBLOCK, so that a FIFO is refused rather than waited for. */
    int fd = open(path, flags | O_CLOEXEC | O_NONBLOCK, 0666);
    g_autoptr(Store) store = NULL;
    FileStore *file;

    if (fd < 0) {
        error_set_errno(error, "cannot %s %s", flags & O_CREAT ? "create" : "open", path);
        return NULL;
    }
    file = g_new(FileStore, 1);
    *file = (FileStore){ .store = { .ops = &file_ops, .name = g_strdup(path) }, .fd = fd };
    store = &file->store;
    if (!measure(store, error) || !lock(store, access, error))
        return NULL;
    return g_steal_pointer(&store);
}

Store *store_open_file(const char *path, StoreAccess access, GError **error)
{
    return open_file(path, access == STORE_WRITE ? O_RDWR : O_RDONLY, access, error);
}

Store *store_create_file(const char *path, uint64_t size, GError **error)
{
    g_autoptr(Store) store = open_file(path, O_RDWR | O_CREAT | O_EXCL, STORE_WRITE, error);

    if (!store)
        return NULL;
    if (ftruncate(store_fd(store), (off_t)size) < 0) {
        error_set_errno(error, "cannot extend %s", path);
        unlink(path);
        return NULL;
    }
    store->size = size;
    return g_steal_pointer(&store);
}

bool store_file_exists(const char *path)
{
    struct stat status;

    return lstat(path, &status) == 0 || errno != ENOENT;
}

void store_remove_file(const char *path)
{
    unlink(path);
}

void store_file_start_sync(const Store *store)
{
    if (store->ops == &file_ops)
        sync_file_range(store_fd(store), 0, 0, SYNC_FILE_RANGE_WRITE);
}

bool store_file_is_deleted(const Store *store)
{
    struct stat status;

    return store->ops == &file_ops && fstat(store_fd(store), &status) == 0 && !status.st_nlink;
}

bool store_sync_directory(const char *path, GError **error)
{
    g_autofree char *directory = g_path_get_dirname(path);
    int fd = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool synced;

    /* EINVAL: this file system has no such thing. */
    synced = (fd >= 0 && (fsync(fd) == 0 || errno == EINVAL)) ||
             error_set_errno(error, "cannot sync the folder %s", directory);
    if (fd >= 0)
        close(fd);
    return synced;
}
