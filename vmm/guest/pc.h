/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The PC that Linux runs on: a serial port, a power button, power-off and reset. */
#pragma once

#include "vmm/guest/guest.h"

extern const Platform pc_platform;
