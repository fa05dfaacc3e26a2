# Whole, because host.c takes the place of functions in the C library and in liburing.
rig = declare_dependency(
  link_whole: static_library('rig', 'host.c', 'rig.c', dependencies: [iosub, cmocka]),
  dependencies: iosub)

executable('ask', 'ask.c', dependencies: [rig, cmocka])

unit_tests += [
  ['scsi/test_blocks', rig],
  ['scsi/test_files', rig],
  ['scsi/test_identity', rig],
  ['scsi/test_reservations', rig],
  ['scsi/test_tasks', rig],
]
