san = declare_dependency(
  link_with: static_library('san', 'san.c', dependencies: [iosub, cmocka]),
  dependencies: iosub)

unit_tests += [
  ['fcp/test_queues', san],
  ['fcp/test_requests', san],
  ['fcp/test_fabric', san],
]
