vmm_sources += files(
  'adapter.c',
  'devices.c',
  'fabric.c',
  'machine.c',
  'path_table.c',
  'report.c',
  'rig.c',
  'subsystem.c',
)
