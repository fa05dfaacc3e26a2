cc = meson.get_compiler('c')
module_folder = get_option('libdir') / 'chanvisor'
configure_file(output: 'folders.h', configuration: {
  'MODULE_FOLDER': '"@0@"'.format(get_option('prefix') / module_folder),
  'MODULE_BUILD_FOLDER': '"iosub/store/net"',
})

iosub_needs += dependency('dl')
iosub_sources += files(
  'address.c',
  'medium.c',
  'remote.c',
  'roster.c',
  'slots.c',
  'steward.c',
  'tenure.c',
  'volume.c',
)

modules = {
  'rbd': {
    'sources': files('rbd/board.c', 'rbd/image.c'),
    'needs': [
      cc.find_library('rbd', has_headers: 'rbd/librbd.h', required: get_option('rbd')),
      cc.find_library('rados', required: get_option('rbd')),
    ],
  },
  'iscsi': {
    'sources': files('iscsi/board.c', 'iscsi/dialler.c', 'iscsi/lun.c', 'iscsi/session.c'),
    'needs': [dependency('libiscsi', include_type: 'system', required: get_option('iscsi'))],
  },
}

foreach name, module : modules
  if module['needs'][0].found()
    shared_module('chanvisor-' + name, module['sources'], files('../../error.c'),
      name_prefix: '',
      include_directories: root,
      gnu_symbol_visibility: 'hidden',
      dependencies: [glib, threads, module['needs']],
      install: true,
      install_dir: module_folder)
  endif
endforeach
