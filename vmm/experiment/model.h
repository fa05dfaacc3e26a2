/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A scenario's system in virtual time: the real channel subsystem and control unit, with an IOP
 * that has no thread, and with host code in the place of the guests' CPUs.
 */
#pragma once

#include "iosub/css/css.h"
#include "iosub/dasd/unit.h"
#include "vmm/experiment/scenario.h"

/* A volume, and the one subchannel that uses it. */
typedef struct {
    unsigned guest;
    Subchannel *sch;
    uint8_t *memory;  /* its guest's */
    uint32_t scratch; /* where in it this device's channel program goes */
} ModelDevice;

typedef struct {
    Storage memory;
    IoArea *area;
    ModelDevice *devices;
    unsigned device_count;
} ModelGuest;

typedef struct {
    VirtualClock clock;
    Css *css;
    Iop *iop;
    DasdUnit *unit;
    ModelGuest *guests; /* the heavy one last */
    unsigned guest_count;
    ModelDevice *devices; /* by guest */
    unsigned device_count;
} Model;

/* The guests have grouped their paths, as far as the method lets them. */
Model *model_new(const Scenario *scenario, uint32_t seed, GError **error);
void model_free(Model *model);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Model, model_free)

typedef enum {
    ACCESS_READ,
    ACCESS_FAST_WRITE,
    ACCESS_WRITE_THROUGH,
} Access;

/* Starts the transfer of one record, on an idle device. */
void model_start(const ModelDevice *device, uint32_t track, uint8_t record, Access access);

/* A device whose transfer has ended, or NULL. */
ModelDevice *model_take_ended(const ModelGuest *guest);
