/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Peers that are ordinary commands, and fio among them. */
#pragma once

#include "vmm/bench/benchmark.h"

/* Runs it in the sample's folder, and returns its standard output. A failure quotes its errors. */
char *peer_run(const Sample *sample, const char *const *words, GError **error);

typedef struct {
    double ios_a_second;
    double mib_a_second;
} FioRates;

extern const Need need_fio;

/* One job for the sample's seconds, through io_uring. `options` are separated by spaces. */
bool fio_run(const Sample *sample, const char *options, FioRates *rates, GError **error);
