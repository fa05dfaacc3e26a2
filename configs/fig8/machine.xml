<!-- Fig. 8. The same paths in single-path mode in device A, and in multipath mode in device B.
     Method S refuses this. -->
<machine xmlns='urn:chanvisor:machine:1' sysid='0x0a01' method='SH1'>
  <control-unit name='cu0' chpids='00 01'>
    <volume name='A' cylinders='5'/>
    <volume name='B' cylinders='5'/>
  </control-unit>
</machine>
