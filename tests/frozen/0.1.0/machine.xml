<machine xmlns='urn:chanvisor:machine:1' sysid='0x0a01' method='SH1' spares='1'>
  <control-unit name='cu0' chpids='40 41 42' model='3990-6' timing='none'>
    <volume name='SHR001' cylinders='2'/>
    <volume name='OWN001' cylinders='2'/>
  </control-unit>
  <channel-path chpid='42' type='selector'/>
  <fcp-channel chpid='50' npiv='yes'/>
  <fcp-target name='array0'>
    <lun name='lun0' size='1MiB'/>
  </fcp-target>
</machine>
