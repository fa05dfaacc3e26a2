handshake_sources = files('answer.c', 'conflict.c', 'identifier.c', 'inherit.c', 'method.c', 'plan.c',
  'remedy.c')

handshake = declare_dependency(
  link_with: static_library('handshake', handshake_sources, dependencies: pathgroup),
  dependencies: pathgroup)
