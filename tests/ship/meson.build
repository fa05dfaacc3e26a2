unit_tests += [['ship/test_filters', vmm]]
shared_module('trespass', 'trespass.c', name_prefix: '', override_options: ['b_sanitize=none'])
