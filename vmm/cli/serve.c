/* SPDX-License-Identifier: GPL-2.0-or-later */
/* chanvisor serve */
#include "vmm/cli/host.h"
#include "vmm/cli/report.h"
#include "vmm/service/service.h"
#include "vmm/service/socket.h"
#include "vmm/service/state.h"

static const Usage usage = {
    "serve",
    "",
    "Runs a machine whose guests are managed with virsh, and prints the URI to connect to.",
    "--machine demo/machine.xml",
    0,
    0,
};

static char *describe(const Report *report, bool json)
{
    char *text = NULL;
    size_t size;
    FILE *stream;

    if (json)
        return report_json(report, NULL);
    if (!(stream = open_memstream(&text, &size)))
        return g_strdup("");
    report_print_status(report, stream);
    fclose(stream);
    return text;
}

static gboolean on_signal(void *stopping)
{
    *(bool *)stopping = true;
    return G_SOURCE_CONTINUE; /* a second Ctrl-C must not cut the closing of the volumes short */
}

static void print_uri(const char *socket_path)
{
    g_autofree char *here = g_get_current_dir();
    g_autofree char *path =
        g_build_filename(g_path_is_absolute(socket_path) ? "/" : here, socket_path, NULL);
    g_autofree char *escaped = g_uri_escape_string(path, "/", FALSE);

    printf("chanvisor+unix:///system?socket=%s\n", escaped);
    fflush(stdout);
}

static int serve(const ServiceSetup *setup)
{
    static bool stopping;
    g_autoptr(GError) error = NULL;
    Service *service;

    cli_watch_interrupts(on_signal, &stopping);
    if (!(service = service_new(setup, &error)))
        return cli_refuse("%s", error->message);
    print_uri(setup->socket_path);
    while (!stopping)
        g_main_context_iteration(NULL, TRUE);
    if (service_close(service, &error))
        return EXIT_OK;
    cli_say("%s", error->message);
    return EXIT_FAILED;
}

int cli_serve(char **arguments)
{
    g_autofree char *socket_path = NULL;
    g_autofree char *state_path = NULL;
    g_auto(HostOptions) host = { 0 };
    const GOptionEntry options[] = {
        { "socket", 0, 0, G_OPTION_ARG_FILENAME, &socket_path,
          "Where to listen; $XDG_RUNTIME_DIR/chanvisor/socket by default", "PATH" },
        { "state", 0, 0, G_OPTION_ARG_FILENAME, &state_path,
          "Where to keep definitions; ~/.local/state/chanvisor by default", "DIR" },
        HOST_OPTIONS(&host),
        { 0 },
    };
    g_auto(System) system = { 0 };
    ServiceSetup setup = { .version = CHANVISOR_VERSION, .describe = describe };

    if (!system_load(&system, &usage, options, arguments, true) ||
        !host_open(&host, &system, &setup.machine))
        return EXIT_REFUSED;
    setup.socket_path = socket_path = socket_path ? socket_path : socket_default_path();
    setup.state_path = state_path = state_path ? state_path : state_default_path();
    return host_close(&host, serve(&setup));
}
