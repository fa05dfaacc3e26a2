vmm_sources += files(
  'build.c',
  'console.c',
  'dump.c',
  'ending.c',
  'freestanding.c',
  'guest.c',
  'hypercall.c',
  'ipl.c',
  'shown.c',
  'timer.c',
  'together.c',
  'whereabouts.c',
)
