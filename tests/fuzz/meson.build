# A target's name, and what it needs besides its own file: sources of this folder, and rigs.
fuzz_targets = {
  'channel_program': [['player.c'], testbed],
  'subchannel': [['player.c'], testbed],
  'qdio': [[], san],
  'scsi': [[], rig],
  'hypercall': [['system.c'], []],
  'loader': [[], []],
  'image': [['player.c'], testbed],
  'redo': [[], []],
  'raid': [[], []],
  'machine_xml': [['system.c', 'xml_mutator.c'], []],
  'domain_xml': [['system.c', 'xml_mutator.c'], []],
  'script': [['system.c'], []],
  'experiment': [['system.c'], []],
  'virsh': [['system.c'], []],
}

# Every build compiles them, so that none falls behind the code that it calls.
fuzz_needs = [vmm, cmocka, dependency('libseccomp')]
fuzz_sources = ['folder.c', 'fuzz.c', 'player.c', 'system.c', 'xml_mutator.c']
foreach name, needs : fuzz_targets
  fuzz_sources += name + '.c'
endforeach
fuzz_objects = static_library('fuzz', fuzz_sources, dependencies: fuzz_needs)

foreach name, needs : get_option('fuzz') ? fuzz_targets : {}
  executable(name,
    objects: fuzz_objects.extract_objects(name + '.c', 'folder.c', 'fuzz.c', needs[0]),
    link_args: ['-fsanitize=fuzzer',
      'system.c' in needs[0] ? '-Wl,--wrap=virDomainDefineXMLFlags' : []],
    dependencies: [fuzz_needs, needs[1]])
endforeach
