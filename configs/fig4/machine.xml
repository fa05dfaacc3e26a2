<!-- Fig. 4. Shared paths and dedicated devices. The handshake lets both guests group. Under
     method none, one of them is rejected. -->
<machine xmlns='urn:chanvisor:machine:1' sysid='0x0a01' method='S'>
  <control-unit name='cu0' chpids='00 01'>
    <volume name='A' cylinders='5'/>
    <volume name='B' cylinders='5'/>
  </control-unit>
</machine>
