vmm_sources += files(
  'adapter.c',
  'devices.c',
  'disks.c',
  'fabric.c',
  'observe.c',
  'path_table.c',
  'report.c',
  'rig.c',
  'storage.c',
  'subsystem.c',
  'volumes.c',
)
