<!-- Fig. 2. Dedicated paths and dedicated devices. Both guests group their paths under their own
     identifiers and run direct, with no help. -->
<machine xmlns='urn:chanvisor:machine:1' sysid='0x0a01' method='none'>
  <control-unit name='cu0' chpids='00 01 02 03'>
    <volume name='A' cylinders='5'/>
    <volume name='B' cylinders='5'/>
  </control-unit>
</machine>
