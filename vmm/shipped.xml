<?xml version="1.0"?>
<!-- The files shipped inside the program. -->
<gresources>
  <gresource prefix="/guests">
    <file alias="exerciser">exerciser.elf</file>
    <file alias="handshake-test">handshake-test.elf</file>
  </gresource>
  <gresource prefix="/schemas">
    <file alias="machine.rng">config/machine.rng</file>
  </gresource>
</gresources>
