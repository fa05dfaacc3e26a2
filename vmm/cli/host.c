/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cli/host.h"

#include "vmm/cli/confinement.h"
#include "vmm/files.h"

static bool open_capture(HostOptions *host, GError **error)
{
    FILE *guard = files_open_output(host->pcap_path, true, error); /* it refuses a volume */

    if (!guard)
        return false;
    host->frames = fcp_pcap_open(host->pcap_path, error);
    fclose(guard); /* not before, or the reader of a pipe would see its end */
    return host->frames != NULL;
}

bool host_open(HostOptions *host, const System *system, MachineSetup *setup)
{
    g_autoptr(GError) error = NULL;
    const Engine *engine;

    if (!host->unconfined && !cli_confine(CONFINE_PROCESS, &error)) {
        cli_say("%s; if you trust the guests, use --unconfined", error->message);
        return false;
    }
    engine = engine_choose(host->engine_name ? host->engine_name : "auto", &cli_operator, &error);
    if (!engine || (host->pcap_path && !open_capture(host, &error))) {
        cli_say("%s", error->message);
        return false;
    }
    if (!trace_file_open(&host->trace, host->trace_path)) {
        if (host->frames)
            fcp_pcap_close(host->frames, NULL);
        return false;
    }
    *setup = (MachineSetup){ .config = system->config,
                             .plan = system->plan,
                             .engine = engine,
                             .alerts = cli_operator,
                             .trace = host->trace.lines,
                             .frames = host->frames };
    return true;
}

int host_close(HostOptions *host, int status)
{
    g_autoptr(GError) error = NULL;

    if (host->frames && !fcp_pcap_close(host->frames, &error))
        cli_say("%s", error->message);
    return trace_file_close(&host->trace) && !error ? status : MAX(status, EXIT_FAILED);
}

void host_options_clear(HostOptions *host)
{
    g_free(host->engine_name);
    g_free(host->trace_path);
    g_free(host->pcap_path);
}
