pathgroup = declare_dependency(
  link_with: static_library('pathgroup', 'extension.c', 'table.c',
    include_directories: root, dependencies: glib),
  include_directories: root,
  dependencies: glib)
