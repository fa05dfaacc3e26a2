project('chanvisor', 'c',
  version: '0.1.0',
  license: 'GPL-2.0-or-later',
  meson_version: '>= 1.0',
  default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized'])

if host_machine.system() != 'linux' or host_machine.cpu_family() != 'x86_64'
  error('chanvisor and its guests need Linux on x86-64')
endif

add_project_arguments('-D_GNU_SOURCE', '-Wconversion', '-Wshadow', '-Wmissing-prototypes',
  '-Wformat=2', language: 'c')

# gcc says so by itself, and clang does not.
if get_option('b_sanitize').contains('address') and meson.get_compiler('c').get_id() == 'clang'
  add_project_arguments('-D__SANITIZE_ADDRESS__', language: 'c')
endif
if get_option('fuzz')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif

root = include_directories('.')
glib = dependency('glib-2.0', version: '>= 2.74', include_type: 'system')
threads = dependency('threads')

# Each folder uses only those before it.
subdir('pathgroup')
subdir('handshake')
subdir('iosub')
subdir('guests')
subdir('vmm')

chanvisor = executable('chanvisor', cli_sources,
  install: true,
  c_args: '-DCHANVISOR_VERSION="@0@"'.format(meson.project_version()),
  dependencies: vmm)

subdir('packaging')

if get_option('tests')
  subdir('tests')
endif
