<!-- The main job: one volume on two paths, which four guests share. -->
<machine xmlns='urn:chanvisor:machine:1' sysid='0x0a01' method='S'>
  <control-unit name='cu0' chpids='40 41'>
    <volume name='SHR001' cylinders='20'/>
  </control-unit>
</machine>
