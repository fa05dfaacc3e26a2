vmm_sources += files(
  'console.c',
  'guest.c',
  'hypercall.c',
  'ipl.c',
)
