vmm_sources += files(
  'action.c',
  'event.c',
  'machine.c',
  'malfunction.c',
  'planning.c',
  'refit.c',
  'table.c',
)
