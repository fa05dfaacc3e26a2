<!-- Fig. 9. Different identifiers and modes on the same paths, and in the same device. The run's
     path-group table is that of Fig. 10. -->
<machine xmlns='urn:chanvisor:machine:1' sysid='0x0a01' method='H'>
  <control-unit name='cu0' chpids='00 01 02 04 05'>
    <volume name='A' cylinders='5'/>
    <volume name='B' cylinders='5'/>
    <volume name='C' cylinders='5'/>
    <volume name='D' cylinders='5'/>
  </control-unit>
</machine>
