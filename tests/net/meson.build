unit_tests += [['net/test_address', iosub], ['net/test_roster', iosub]]

libiscsi = dependency('libiscsi', include_type: 'system', required: get_option('iscsi'))
if libiscsi.found()
  executable('reservation', 'reservation.c', dependencies: libiscsi)
endif
