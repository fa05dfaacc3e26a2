<?xml version="1.0"?>
<!-- The files shipped inside the program. -->
<gresources>
  <gresource prefix="/guests">
    <file alias="exerciser">exerciser.elf</file>
    <file alias="handshake-test">handshake-test.elf</file>
    <file alias="misbehave">misbehave.elf</file>
  </gresource>
  <gresource prefix="/init">
    <file alias="machine.xml">../configs/init/machine.xml</file>
    <file alias="vm1.xml">../configs/init/vm1.xml</file>
    <file alias="vm2.xml">../configs/init/vm2.xml</file>
  </gresource>
  <gresource prefix="/schemas">
    <file alias="machine.rng">config/machine.rng</file>
  </gresource>
  <gresource prefix="/experiments">
    <file alias="cache">../configs/experiments/cache.conf</file>
    <file alias="dedication">../configs/experiments/dedication.conf</file>
    <file alias="noisy-neighbour">../configs/experiments/noisy-neighbour.conf</file>
    <file alias="reconnection">../configs/experiments/reconnection.conf</file>
  </gresource>
</gresources>
