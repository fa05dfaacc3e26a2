vmm_sources += files(
  'action.c',
  'event.c',
  'malfunction.c',
  'table.c',
)
