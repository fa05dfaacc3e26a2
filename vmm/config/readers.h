/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The readers of the two kinds of file. Each returns what it could make out, problems or not. */
#pragma once

#include "iosub/store/net/address.h"
#include "vmm/config/text.h"
#include "vmm/config/xml.h"

#define DOMAIN_NAMESPACE "urn:chanvisor:domain:1"

/* machine.c */
MachineConfig *machine_config_default(void);
MachineConfig *machine_config_read(const char *path, Problems *problems); /* NULL if unreadable */
void machine_config_free(MachineConfig *machine);
VolumeConfig *machine_config_add_volume(MachineConfig *machine, UnitConfig *unit, const char *name,
                                        Origin origin);
void volume_config_drop(VolumeConfig *volume, DiskConfig *disk);
UnitConfig *machine_config_find_unit(const MachineConfig *machine, const char *name);

/* storage.c: a control unit's cache and RAID groups. Read them before its volumes. */
#define STORAGE_ELEMENTS "cache raid-group"

void storage_read(const XmlFile *file, xmlNode *node, UnitConfig *unit);
void storage_read_volume(const XmlFile *file, const xmlNode *node, VolumeConfig *volume);
void storage_check(const MachineConfig *machine, Problems *problems);
void raid_config_free(RaidConfig *group);

/* fabric.c: the machine's FCP channels, targets and zones. */
#define FABRIC_ELEMENTS       "fcp-channel fcp-target zone"
#define FABRIC_DEFAULT_TARGET "array0"

void fabric_config_init(FabricConfig *fabric);
void fabric_config_clear(FabricConfig *fabric);
void fabric_config_read(const XmlFile *file, MachineConfig *machine);
ChannelConfig *fabric_config_add_channel(MachineConfig *machine, uint8_t chpid);
TargetConfig *fabric_config_add_target(MachineConfig *machine, const char *name);
LunConfig *target_config_add_lun(TargetConfig *target, const char *name, Origin origin);
void lun_config_drop(LunConfig *lun, DiskConfig *disk);
LunConfig *target_config_lun(const TargetConfig *target, const char *name);

/* network.c */
void network_config_init(NetworkConfig *network);
void network_config_clear(NetworkConfig *network);
void network_config_read(const XmlFile *file, NetworkConfig *network);
bool network_read_source(const XmlFile *file, xmlNode *source, DiskConfig *disk);

/* A path or a complete URL, which the caller frees. The first is NULL if the node has neither. */
char *network_read_place(const XmlFile *file, const xmlNode *node, const NetworkConfig *network,
                         const char *size_attribute);
char *network_disk_place(const NetworkConfig *network, const DiskConfig *disk, Problems *problems);

/* wwpn.c: 0 if the attribute is missing or wrong. */
uint64_t wwpn_read(const XmlFile *file, const xmlNode *node, const char *name);
uint64_t wwpn_derive(uint16_t sysid, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* luns.c: the LUNs that have a file, by file_identity(). With `problems` it checks the files. */
GHashTable *luns_index_files(const MachineConfig *machine, Problems *problems);

/* Gives a domain's adapters their channels, and its SCSI disks their LUNs. */
void luns_resolve(MachineConfig *machine, GHashTable *files, DomainConfig *domain,
                  Problems *problems);

/* volumes.c: gives each 3390 its volume and its paths, and goes on to the LUNs. */
void volumes_resolve_all(const SystemConfig *config, Problems *problems);
void volumes_resolve_one(MachineConfig *machine, DomainConfig *domain, Problems *problems);

/* Equal for two names of one file. The caller frees it. */
char *file_identity(const char *path);

/* Adds to a list of names for a message, up to a limit. */
void hint_name(GString *names, unsigned *count, const char *name);

/* libvirt.c: libvirt's test driver, as the judge of domain XML. */

/*
 * Returns the domain's memory in bytes, or 0 if libvirt refuses it. `excused`: it may lack parts.
 */
uint64_t libvirt_check(Libvirt *libvirt, const XmlFile *file, bool excused);

/* The XML as libvirt would keep it, or NULL after a problem. The caller frees both. */
char *libvirt_normalise(Libvirt *libvirt, const XmlFile *file, char **uuid);

/* edit.c: returns the device's name, which the caller frees; or NULL after a problem. */
char *edit_devices(const XmlFile *domain, const DeviceEdit *edit);

/* vocabulary.c: reports, and removes from the tree, each element that chanvisor does not have. */
void vocabulary_check(const XmlFile *file);

/* domain.c */
DomainConfig *domain_config_read(const char *path, Libvirt *libvirt, bool to_run,
                                 Problems *problems);
DomainConfig *domain_config_from(const XmlFile *file, Libvirt *libvirt, bool to_run);

/* kernel.c: call it once the command line and metadata are read. Is there a <kernel>? */
bool kernel_read(const XmlFile *file, bool may_open, DomainConfig *domain);

/* cpus.c: <vcpu> and <cputune>; <on_crash> and its like; the RunOptions of <cv:guest>. */
void cpus_read(const XmlFile *file, DomainConfig *domain);
void cpus_read_aftermaths(const XmlFile *file, DomainConfig *domain);
unsigned cpus_read_options(const XmlFile *file, const xmlNode *guest);
void cpus_read_iops(const XmlFile *file, MachineConfig *machine); /* <io-processor>, and how many */

/* devices.c */
void devices_read(const XmlFile *file, DomainConfig *domain);
void adapter_config_free(AdapterConfig *adapter);
bool ccw_config_read(const XmlFile *file, xmlNode *device, const char *label, CcwConfig *ccw);

/* The CcwConfig of the 3390s, and then of the adapters. */
GPtrArray *domain_config_ccws(const DomainConfig *domain);

/* Is the attribute absent, or one of `allowed`? If not, that is a problem of the device. */
bool device_allows(const XmlFile *file, const char *label, const xmlNode *node, const char *name,
                   const char *allowed, const char *advice);

/* disk.c: NULL if it cannot be used. */
DiskConfig *disk_config_read(const XmlFile *file, xmlNode *node, DomainConfig *domain);
void disk_config_free(DiskConfig *disk);

/* tuning.c: policies, <blkiotune> and <iotune>. */
void tuning_read_policies(const XmlFile *file, MachineConfig *machine);
unsigned tuning_read_weight(const XmlFile *file);
uint32_t tuning_read_limit(const XmlFile *file, xmlNode *disk);

/* If the machine names no sharing policy, picks the first that honours all the guests' tuning. */
void tuning_resolve(const SystemConfig *config, Problems *problems);

/* metadata.c: call it once the disks have their addresses. Returns the <cv:guest>, or NULL. */
const xmlNode *metadata_read(const XmlFile *file, DomainConfig *domain);
