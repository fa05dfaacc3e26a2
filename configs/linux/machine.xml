<!-- `scripts/demo linux` copies this folder, and adds the kernel, the initrd and the volumes. -->
<machine xmlns='urn:chanvisor:machine:1' sysid='0x0a01' method='S'>
  <control-unit name='cu0' chpids='40 41'>
    <volume name='LINUX1' file='vm1.ckd'/>
    <volume name='LINUX2' file='vm2.ckd'/>
  </control-unit>
  <fcp-channel chpid='50'/>
  <fcp-target name='array0'>
    <lun name='lun1' file='vm1.img' size='64MiB'/>
    <lun name='lun2' file='vm2.img' size='64MiB'/>
  </fcp-target>
</machine>
