unit_tests += [['net/test_address', iosub], ['net/test_roster', iosub]]
