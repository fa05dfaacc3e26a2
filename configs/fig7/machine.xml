<!-- Fig. 7. Two VM-groups, each with its own identifier, which meet in device C. -->
<machine xmlns='urn:chanvisor:machine:1' sysid='0x0a01' method='S'>
  <control-unit name='cu0' chpids='00 01 02 03 04 05'>
    <volume name='A' cylinders='5'/>
    <volume name='B' cylinders='5'/>
    <volume name='C' cylinders='5'/>
    <volume name='D' cylinders='5'/>
  </control-unit>
</machine>
