/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The readers of the two kinds of file. Each returns what it could make out, problems or not. */
#pragma once

#include "vmm/config/config.h"
#include "vmm/config/xml.h"

/* machine.c */
MachineConfig *machine_config_default(void);
MachineConfig *machine_config_read(const char *path, Problems *problems); /* NULL if unreadable */
void machine_config_free(MachineConfig *machine);
VolumeConfig *machine_config_add_volume(MachineConfig *machine, UnitConfig *unit, const char *name,
                                        Origin origin);
UnitConfig *machine_config_find_unit(const MachineConfig *machine, const char *name);
VolumeConfig *machine_config_find_volume(const MachineConfig *machine, const UnitConfig *unit,
                                         const char *name);

/* libvirt.c: libvirt's test driver, as the judge of domain XML. */
typedef struct Libvirt Libvirt;

Libvirt *libvirt_open(GError **error);
void libvirt_close(Libvirt *libvirt);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Libvirt, libvirt_close)

/*
 * Returns the domain's memory in bytes, or 0 if libvirt refuses it. `excused`: it may lack parts.
 */
uint64_t libvirt_check(Libvirt *libvirt, const XmlFile *file, bool excused);

/* vocabulary.c: reports, and removes from the tree, each element that chanvisor does not have. */
void vocabulary_check(const XmlFile *file);

/* domain.c */
DomainConfig *domain_config_read(const char *path, Libvirt *libvirt, bool to_run,
                                 Problems *problems);
void domain_config_free(DomainConfig *domain);

/* devices.c */
void devices_read(const XmlFile *file, DomainConfig *domain);
void disk_config_free(DiskConfig *disk);

/* tuning.c: policies, <blkiotune> and <iotune>. */
void tuning_read_policies(const XmlFile *file, MachineConfig *machine);
unsigned tuning_read_weight(const XmlFile *file);
uint32_t tuning_read_limit(const XmlFile *file, xmlNode *disk);

/* If the machine names no sharing policy, picks the first that honours all the guests' tuning. */
void tuning_resolve(const SystemConfig *config, Problems *problems);

/* metadata.c: call it once the disks have their addresses. Returns the <cv:guest>, or NULL. */
const xmlNode *metadata_read(const XmlFile *file, DomainConfig *domain);
