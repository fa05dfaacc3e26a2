vmm_sources += files(
  'config.c',
  'devices.c',
  'domain.c',
  'libvirt.c',
  'machine.c',
  'metadata.c',
  'problems.c',
  'script.c',
  'tuning.c',
  'vocabulary.c',
  'words.c',
  'xml.c',
)
