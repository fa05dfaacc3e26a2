unit_tests += [['handshake/test_plan', handshake]]
