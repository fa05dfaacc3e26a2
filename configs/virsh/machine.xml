<!-- For a server: a volume that all guests share, one to attach later, and two spares. -->
<machine xmlns='urn:chanvisor:machine:1' sysid='0x0a01' method='S' spares='2'>
  <control-unit name='cu0' chpids='40 41'>
    <volume name='SHR001' cylinders='20'/>
    <volume name='EXTRA1' cylinders='20'/>
  </control-unit>
</machine>
