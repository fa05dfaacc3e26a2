/* SPDX-License-Identifier: GPL-2.0-or-later */
/* chanvisor ctl top: rates, from the differences between a server's status reports. */
#pragma once

typedef struct {
    double interval; /* in seconds */
    int count;       /* of views; 0: until interrupted */
} TopOptions;

/* Returns the exit status. */
int top_run(int server, const TopOptions *options);
