vmm_sources += files(
  'action.c',
  'event.c',
  'links.c',
  'machine.c',
  'malfunction.c',
  'planning.c',
  'refit.c',
  'storage.c',
  'table.c',
)
