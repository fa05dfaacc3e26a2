testbed = declare_dependency(
  link_with: static_library('testbed', 'testbed.c', dependencies: [iosub, cmocka]),
  dependencies: iosub)

unit_tests += [
  ['iosub/test_instructions', testbed],
  ['iosub/test_patience', iosub],
  ['iosub/test_share', iosub],
  ['iosub/test_sharing', testbed],
  ['iosub/test_durability', testbed],
  ['iosub/test_changes', testbed],
  ['iosub/test_timing', testbed],
]
