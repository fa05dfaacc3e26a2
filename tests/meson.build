cmocka = dependency('cmocka', include_type: 'system')
unit_test_seconds = 120

# Each folder's meson.build adds [source, extra dependencies] for its unit tests.
unit_tests = []
subdir('pathgroup')
subdir('handshake')
subdir('iosub')
subdir('raid')
subdir('net')
subdir('scsi')
subdir('fcp')
subdir('guests')
subdir('control')
subdir('ship')
subdir('fuzz')

foreach unit : unit_tests
  test(unit[0], executable(unit[0].underscorify(), unit[0] + '.c', dependencies: [cmocka, unit[1]]),
    timeout: unit_test_seconds)
endforeach
