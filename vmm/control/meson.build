vmm_sources += files(
  'action.c',
)
