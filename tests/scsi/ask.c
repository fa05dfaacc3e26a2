/* SPDX-License-Identifier: GPL-2.0-or-later */
/* ask CDB[/DATA]…: sends commands to the rig's LUN, and prints the last one's data or sense. */
#include <stdio.h>
#include <string.h>

#include "tests/scsi/rig.h"

static void print(const uint8_t *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        printf("%02x%c", bytes[i], i % 16 == 15 ? '\n' : ' ');
    printf("\n");
}

int main(int argc, char **argv)
{
    rig_in_memory(NULL);
    for (int i = 1; i < argc; i++) {
        const char *cdb = strsep(&argv[i], "/");
        const Command *command = RUN(cdb, .out = argv[i], .in = argv[i] ? 0 : 4096);

        if (i < argc - 1)
            continue;
        if (command->task.sense_length)
            print(command->task.sense, command->task.sense_length);
        else
            print(command->data->data, command->data->len);
    }
    return rig_free(NULL);
}
