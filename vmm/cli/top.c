/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cli/top.h"

#include <json-glib/json-glib.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "vmm/cli/cli.h"
#include "vmm/cli/table.h"
#include "vmm/service/remote.h"

#define CLEAR_SCREEN "\033[H\033[2J"
#define BAR_WIDTH    20
#define MIB          (1024.0 * 1024.0)

/* One status, set against the counters of the one before. */
typedef struct {
    GHashTable *before; /* a double by name; NULL for the first */
    GHashTable *now;
    double seconds;
    double path_rates[CSS_CHPIDS];
    double total_rate;
} View;

static double number_in(JsonObject *object, const char *name)
{
    return json_object_get_double_member_with_default(object, name, 0);
}

static const char *text_in(JsonObject *object, const char *name)
{
    return json_object_get_string_member_with_default(object, name, "-");
}

/* NULL past the end, or if there is no such array. */
static JsonObject *element(JsonObject *object, const char *array, guint index)
{
    JsonArray *all =
        json_object_has_member(object, array) ? json_object_get_array_member(object, array) : NULL;

    return all && index < json_array_get_length(all) ? json_array_get_object_element(all, index)
                                                     : NULL;
}

/* A counter that is new, or has gone back, belongs to a guest that has started since. */
static double growth(const View *view, const char *owner, const char *counter, double value)
{
    char *key = g_strconcat(owner, "\n", counter, NULL);
    const double *was = view->before ? g_hash_table_lookup(view->before, key) : NULL;

    g_hash_table_insert(view->now, key, g_memdup2(&value, sizeof(value)));
    return was && *was <= value ? value - *was : value;
}

static double rate(const View *view, const char *owner, const char *counter, double value)
{
    return growth(view, owner, counter, value) / view->seconds;
}

/* An adapter's are counted by LUN. */
static double bytes_of(JsonObject *device, const char *counter)
{
    double bytes = number_in(device, counter);
    JsonObject *lun;

    for (guint i = 0; (lun = element(device, "luns", i)); i++)
        bytes += number_in(lun, counter);
    return bytes;
}

static void count_paths(View *view, const char *owner, JsonObject *by_chpid)
{
    g_autoptr(GList) chpids = json_object_get_members(by_chpid);

    for (const GList *each = chpids; each; each = each->next) {
        double ios = rate(view, owner, each->data, number_in(by_chpid, each->data));

        view->path_rates[g_ascii_strtoull(each->data, NULL, 16) % CSS_CHPIDS] += ios;
        view->total_rate += ios;
    }
}

static void add_device(View *view, Table *table, JsonObject *guest, JsonObject *device)
{
    g_autofree char *owner = g_strdup_printf("%s\n%.0f.%s", text_in(guest, "name"),
                                             number_in(device, "ssid"), text_in(device, "devno"));

    table_add(table, "%s", text_in(guest, "name"));
    table_add(table, "%s", text_in(guest, "state"));
    table_add(table, "%s", text_in(device, "devno"));
    table_add(table, "%.0f", rate(view, owner, "ios", number_in(device, "ios")));
    table_add(table, "%.1f", rate(view, owner, "read", bytes_of(device, "bytes_read")) / MIB);
    table_add(table, "%.1f", rate(view, owner, "written", bytes_of(device, "bytes_written")) / MIB);
    table_add(table, "%.0f", rate(view, owner, "reconnects", number_in(device, "reconnects")));
    table_add(table, "%.0f", number_in(device, "errors"));
    count_paths(view, owner, json_object_get_object_member(device, "ios_by_chpid"));
}

static Table *tabulate_devices(View *view, JsonObject *status)
{
    Table *table =
        table_new("GUEST|STATE|DEVICE|>I/O/S|>READ MIB/S|>WRITE MIB/S|>RECONNECTS/S|>ERRORS");
    JsonObject *guest;
    JsonObject *device;

    for (guint g = 0; (guest = element(status, "guests", g)); g++)
        for (guint d = 0; words_find(text_in(guest, "state"), "loading running paused") >= 0 &&
                          (device = element(guest, "devices", d));
             d++)
            add_device(view, table, guest, device);
    return table;
}

static Table *tabulate_paths(const View *view, JsonObject *status)
{
    Table *table = table_new("PATH|STATE|>I/O/S|>SHARE|");
    char bar[BAR_WIDTH];
    JsonObject *path;

    memset(bar, '#', sizeof(bar));
    for (guint i = 0; (path = element(status, "paths", i)); i++) {
        double ios =
            view->path_rates[g_ascii_strtoull(text_in(path, "chpid"), NULL, 16) % CSS_CHPIDS];
        double share = ios > 0 ? ios / view->total_rate : 0;

        table_add(table, "%s", text_in(path, "chpid"));
        table_add(table, "%s", text_in(path, "state"));
        table_add(table, "%.0f", ios);
        table_add(table, "%.0f%%", 100 * share);
        table_add(table, "%.*s", (int)(share * BAR_WIDTH), bar);
    }
    return table;
}

static Table *tabulate_iops(const View *view, JsonObject *status)
{
    Table *table = table_new("IOP|STATE|>CPU");
    JsonObject *iop;

    for (guint i = 0; (iop = element(status, "iops", i)); i++) {
        g_autofree char *number = g_strdup_printf("%u", i);

        table_add(table, "%s", number);
        table_add(table, "%s", text_in(iop, "state"));
        table_add(table, "%.0f%%", 100 * rate(view, "", number, number_in(iop, "cpu_seconds")));
    }
    return table;
}

/* The first status only sets the counters. */
static void show(View *view, JsonObject *status)
{
    Table *tables[3];

    view->seconds = growth(view, "", "seconds", number_in(status, "seconds"));
    tables[0] = tabulate_devices(view, status);
    tables[1] = tabulate_paths(view, status);
    tables[2] = tabulate_iops(view, status);
    if (view->before)
        printf("%smethod %s, %s engine, up %.0f s, %.0f I/O/s\n",
               isatty(STDOUT_FILENO) ? CLEAR_SCREEN : "", text_in(status, "method"),
               text_in(status, "engine"), number_in(status, "seconds"), view->total_rate);
    for (size_t i = 0; i < G_N_ELEMENTS(tables); i++) {
        if (view->before) {
            table_print(tables[i], stdout);
            putchar('\n');
        }
        table_free(tables[i]);
    }
}

static bool refresh(int server, GHashTable **counters, GError **error)
{
    g_autofree char *text = NULL;
    g_autoptr(JsonNode) status = NULL;
    g_autoptr(GHashTable) before = g_steal_pointer(counters);

    if (remote_perform(server, "status", true, &text, error) != REMOTE_DONE)
        return false;
    status = json_from_string(text, NULL);
    if (!status || !JSON_NODE_HOLDS_OBJECT(status))
        return error_set(error, "the server's status is no JSON object");
    *counters = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    show(&(View){ .before = before, .now = *counters }, json_node_get_object(status));
    return fflush(stdout) == 0 || error_set_errno(error, "cannot write to standard output");
}

int top_run(int server, const TopOptions *options)
{
    g_autoptr(GHashTable) counters = NULL;
    g_autoptr(GError) error = NULL;

    cli_catch_interrupts();
    for (gint64 shown = 0; !cli_was_interrupted(); shown++) {
        if (!refresh(server, &counters, &error)) {
            cli_say("%s", error->message);
            return EXIT_FAILED;
        }
        if (options->count && shown == options->count)
            break;
        /* A signal, or the end of the server, cuts this short. */
        poll(&(struct pollfd){ server, POLLIN, 0 }, 1, (int)(options->interval * 1000));
    }
    return EXIT_OK;
}
