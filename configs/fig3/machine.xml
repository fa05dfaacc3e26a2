<!-- Fig. 3. Dedicated paths and a shared device. The device holds two groups with different
     identifiers, and both guests run direct, with no help. -->
<machine xmlns='urn:chanvisor:machine:1' sysid='0x0a01' method='none'>
  <control-unit name='cu0' chpids='00 01 02 03'>
    <volume name='A' cylinders='5'/>
  </control-unit>
</machine>
