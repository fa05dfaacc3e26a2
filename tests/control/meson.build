unit_tests += [['control/test_console', vmm]]
