<!-- Five guests share one FCP channel, and each has a LUN of one array. -->
<machine xmlns='urn:chanvisor:machine:1' sysid='0x0a01'>
  <fcp-channel chpid='50' npiv='no'/>
  <fcp-target name='array0'>
    <lun name='lun1' size='64MiB'/>
    <lun name='lun2' size='64MiB'/>
    <lun name='lun3' size='64MiB'/>
    <lun name='lun4' size='64MiB'/>
    <lun name='lun5' size='64MiB'/>
  </fcp-target>
</machine>
