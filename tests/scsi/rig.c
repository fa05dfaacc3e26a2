/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "tests/scsi/rig.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "iosub/scsi/internal.h"

#define UNTOUCHED 0xee
#define SPARE     16 /* bytes in the list beyond the expected length */

Rig rig;

static GByteArray *parse(const char *hex)
{
    g_auto(GStrv) words = g_strsplit(hex ? hex : "", " ", -1);
    GByteArray *bytes = g_byte_array_new();

    for (char **word = words; *word; word++) {
        size_t digits = strcspn(*word, "*");

        assert_int_equal(digits % 2, 0);
        for (long left = (*word)[digits] ? strtol(*word + digits + 1, NULL, 10) : 1; left; left--) {
            for (const char *at = *word; at < *word + digits; at += 2) {
                int byte = g_ascii_xdigit_value(at[0]) * 16 + g_ascii_xdigit_value(at[1]);

                g_byte_array_append(bytes, &(uint8_t){ (uint8_t)byte }, 1);
            }
        }
    }
    return bytes;
}

void rig_compare(const uint8_t *bytes, size_t length, const char *hex, const char *file, int line)
{
    g_autoptr(GByteArray) wanted = parse(hex);

    _assert_int_equal(length, wanted->len, file, line);
    _assert_memory_equal(bytes, wanted->data, length, file, line);
}

void rig_compare_reply(const Command *command, const char *hex, const char *file, int line)
{
    _assert_string_equal(command->outcome, "good", file, line);
    rig_compare(command->data->data, command->data->len, hex, file, line);
}

static void describe(Command *command)
{
    static const char *const names[] = { [0x00] = "good", [0x18] = "conflict", [0x40] = "aborted" };
    const ScsiTask *task = &command->task;

    assert_int_equal(task->sense_length, task->status == 0x02 ? 18 : 0);
    if (task->sense_length)
        snprintf(command->outcome, sizeof(command->outcome), "%x/%02x/%02x", task->sense[2],
                 task->sense[12], task->sense[13]);
    else
        g_strlcpy(command->outcome, task->withdrawn ? "withdrawn" : names[task->status],
                  sizeof(command->outcome));
}

/* Frees the pieces at once, so that AddressSanitizer sees a late access. */
static void command_done(ScsiTask *task)
{
    Command *command = CONTAINER_OF(task, Command, task);
    size_t touched = task->direction == SCSI_DATA_IN && task->status == SCSI_GOOD
                         ? task->transferred
                         : task->length;

    assert_int_equal(command->ended, 0);
    assert_int_equal(task->transferred + task->underrun, task->length);
    command->ended = ++rig.ended;
    describe(command);
    g_byte_array_set_size(command->data, 0);
    for (unsigned i = 0; i < task->iov_count; i++) {
        g_byte_array_append(command->data, task->iov[i].iov_base, (unsigned)task->iov[i].iov_len);
        g_free(task->iov[i].iov_base);
    }
    for (size_t at = touched; at < command->data->len; at++)
        assert_int_equal(command->data->data[at], UNTOUCHED);
    g_byte_array_set_size(command->data, task->transferred);
    g_array_unref(command->pieces);
}

/* Every piece is an allocation of its own, and the second is empty. */
static GArray *scatter(const GByteArray *data, size_t piece)
{
    GArray *pieces = g_array_new(false, false, sizeof(struct iovec));

    for (size_t at = 0; at < data->len;) {
        size_t length = pieces->len == 1 ? 0 : MIN(piece, data->len - at);
        struct iovec entry = { length ? g_memdup2(data->data + at, length) : g_malloc(1), length };

        g_array_append_val(pieces, entry);
        at += length;
    }
    return pieces;
}

Command *rig_start(const Order *order)
{
    g_autoptr(GByteArray) cdb = parse(order->cdb);
    Command *command = g_new0(Command, 1);
    GByteArray *data = command->data = parse(order->out);
    unsigned sent = data->len;

    g_byte_array_set_size(data, sent + order->in + SPARE);
    memset(data->data + sent, UNTOUCHED, data->len - sent);
    command->pieces = scatter(data, order->piece ? order->piece : 1000);
    command->task = (ScsiTask){
        .nexus = rig.nexuses[order->from],
        .lun = order->lun,
        .function = order->function,
        .attribute = order->attribute,
        .direction = sent ? SCSI_DATA_OUT : (order->in ? SCSI_DATA_IN : SCSI_NO_DATA),
        .length = sent + order->in,
        .iov = (const struct iovec *)(void *)command->pieces->data,
        .iov_count = command->pieces->len,
        .read_only = order->read_only,
        .sees = order->sees,
        .done = command_done,
    };
    assert_in_range(cdb->len, 0, SCSI_CDB_SIZE);
    if (cdb->len)
        memcpy(command->task.cdb, cdb->data, cdb->len);
    g_ptr_array_add(rig.commands, command);
    scsi_task_submit(&command->task);
    assert_int_equal(command->ended, 0);
    return command;
}

Command *rig_await(Command *command)
{
    gint64 deadline = g_get_monotonic_time() + 60 * G_TIME_SPAN_SECOND;

    while (!command->ended) {
        assert_true(g_get_monotonic_time() < deadline);
        if (!iop_run_pass(rig.iop))
            g_usleep(20);
    }
    return command;
}

void rig_settle(void)
{
    for (unsigned pass = 0; pass < 20; pass++)
        iop_run_pass(rig.iop);
}

void rig_log_in(unsigned initiator)
{
    rig.nexuses[initiator] = scsi_nexus_new(rig.target, RIG_WWPN + initiator);
    EXPECT("6/29/00", "00", .from = initiator);
}

void rig_log_out(unsigned initiator)
{
    g_clear_pointer(&rig.nexuses[initiator], scsi_nexus_free);
}

static const MediumOps *real_ops;

/* A file or memory would take any range, but a network store does not. */
static void submit_whole_blocks(Medium *medium, StoreRequest *request)
{
    if (request->offset % 512 || request->length % 512)
        store_queue_end(medium->queue, request, EIO);
    else
        real_ops->submit(medium, request);
}

static void watch_medium(Medium *medium)
{
    static MediumOps watched;

    real_ops = medium->ops;
    watched = (MediumOps){ submit_whole_blocks, real_ops->close, real_ops->explain };
    medium->ops = &watched;
}

void rig_replace_lun(ScsiLunSetup setup)
{
    for (unsigned initiator = A; initiator < RIG_INITIATORS; initiator++)
        rig_log_out(initiator);
    if (rig.lun)
        assert_true(scsi_lun_remove(rig.lun, NULL));
    setup.name = "disk";
    rig.lun = scsi_lun_add(rig.target, &setup, NULL);
    assert_non_null(rig.lun);
    assert_true(scsi_lun_open(rig.lun, true, NULL));
    watch_medium(rig.lun->medium);
    for (unsigned initiator = A; initiator < RIG_INITIATORS; initiator++)
        rig_log_in(initiator);
    host_reset();
}

static void note_alert(void *alerts, const char *line)
{
    g_string_append_printf(alerts, "%s\n", line);
}

static void build_target(void)
{
    rig = (Rig){ .css = css_new(), .alerts = g_string_new(NULL), .commands = g_ptr_array_new() };
    rig.iop = css_add_iop(rig.css, NULL);
    rig.queue = store_queue_new(rig.iop);
    rig.target =
        scsi_target_new(rig.queue, 0x5005076300c00001, &(Operator){ note_alert, rig.alerts });
}

int rig_in_memory(void **state G_GNUC_UNUSED)
{
    build_target();
    rig_replace_lun((ScsiLunSetup){ .size = RIG_SIZE, .wwn = 0x5000c50012345678, .serial = "S1" });
    return 0;
}

int rig_in_file(void **state G_GNUC_UNUSED)
{
    build_target();
    rig.folder = g_dir_make_tmp("chanvisor-scsi-XXXXXX", NULL);
    rig.file = g_build_filename(rig.folder, "disk.img", NULL);
    store_close(store_create_file(rig.file, RIG_SIZE, NULL));
    rig_replace_lun((ScsiLunSetup){ .file = rig.file });
    return 0;
}

static void remove_folder(const char *path)
{
    g_autoptr(GDir) folder = g_dir_open(path, 0, NULL);

    for (const char *name; (name = g_dir_read_name(folder));) {
        g_autofree char *file = g_build_filename(path, name, NULL);

        remove(file);
    }
    rmdir(path);
}

int rig_free(void **state G_GNUC_UNUSED)
{
    host_reset();
    for (unsigned initiator = A; initiator < RIG_INITIATORS; initiator++)
        rig_log_out(initiator);
    scsi_target_free(rig.target);
    store_queue_free(rig.queue);
    css_free(rig.css);
    assert_int_equal(rig.ended, rig.commands->len);
    for (unsigned i = 0; i < rig.commands->len; i++) {
        Command *command = rig.commands->pdata[i];

        g_byte_array_unref(command->data);
        g_free(command);
    }
    g_ptr_array_unref(rig.commands);
    g_string_free(rig.alerts, true);
    if (rig.folder)
        remove_folder(rig.folder);
    g_free(rig.folder);
    g_free(rig.file);
    return 0;
}
