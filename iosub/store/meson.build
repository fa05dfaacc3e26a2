iosub_sources += files(
  'file.c',
  'memory.c',
)
