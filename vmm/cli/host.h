/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The options of the commands that run a machine: --engine, --trace, --pcap and --unconfined. */
#pragma once

#include "vmm/cli/system.h"
#include "vmm/cli/trace.h"
#include "vmm/control/machine.h"

typedef struct {
    char *engine_name;
    char *trace_path;
    char *pcap_path;
    gboolean unconfined;

    TraceFile trace;
    FcpFrameSink *frames;
} HostOptions;

/* clang-format off */
#define HOST_OPTIONS(host)                                                                         \
    { "engine", 0, 0, G_OPTION_ARG_STRING, &(host)->engine_name,                                   \
      "kvm, soft, or auto (the default): KVM if this host has it", "ENGINE" },                     \
    { "unconfined", 0, 0, G_OPTION_ARG_NONE, &(host)->unconfined,                                  \
      "Run without system-call filters", NULL },                                                   \
    TRACE_OPTION(&(host)->trace_path),                                                             \
    { "pcap", 0, 0, G_OPTION_ARG_FILENAME, &(host)->pcap_path,                                     \
      "Capture the Fibre Channel frames, for Wireshark", "FILE" }
/* clang-format on */

/*
 * Confines the process, chooses the engine, opens the files, and sets `setup` afresh. Says what is
 * wrong, if anything.
 */
bool host_open(HostOptions *host, const System *system, MachineSetup *setup);

/* After the machine. Returns `status`, or a worse one if a file could not be written. */
int host_close(HostOptions *host, int status);

void host_options_clear(HostOptions *host);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(HostOptions, host_options_clear)
