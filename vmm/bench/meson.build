vmm_sources += files(
  'catalogue.c',
  'ccw.c',
  'exercisers.c',
  'experiments.c',
  'fcp.c',
  'guests.c',
  'hercules.c',
  'native.c',
  'native_cpu.c',
  'peer.c',
  'scratch.c',
  'series.c',
)
