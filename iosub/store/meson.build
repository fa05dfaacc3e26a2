iosub_needs += dependency('liburing', include_type: 'system')
iosub_sources += files(
  'file.c',
  'file_medium.c',
  'memory.c',
  'memory_medium.c',
  'queue.c',
  'request.c',
  'uring.c',
  'workers.c',
)

subdir('net')
