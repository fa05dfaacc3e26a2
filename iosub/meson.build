libm = meson.get_compiler('c').find_library('m')
iosub_needs = [pathgroup, threads, libm, dependency('libisal', include_type: 'system')]
iosub_sources = files('error.c', 'thread.c')

subdir('store')
subdir('css')
subdir('raid')
subdir('dasd')
subdir('scsi')
subdir('fcp')

iosub = declare_dependency(
  link_with: static_library('iosub', iosub_sources, dependencies: iosub_needs),
  dependencies: iosub_needs)
