vmm_sources += files(
  'devices.c',
  'machine.c',
  'path_table.c',
  'report.c',
  'rig.c',
  'subsystem.c',
)
