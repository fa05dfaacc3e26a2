<!-- The machine of chanvisor.service; restart the service after a change. Guests are defined with
       virsh -c 'chanvisor+unix:///system?socket=/run/chanvisor/socket'
     Keep their files in /var/lib/chanvisor, owned by the user chanvisor. -->
<machine xmlns='urn:chanvisor:machine:1' sysid='0x0001' method='S'>
  <control-unit name='cu0' chpids='40 41 42 43'>
    <!-- <volume name='PAY001' file='/var/lib/chanvisor/pay001.ckd'/> -->
  </control-unit>
  <fcp-channel chpid='50'/>
  <fcp-target name='array0'>
    <!-- <lun name='db' file='/var/lib/chanvisor/db.img'/> -->
  </fcp-target>
</machine>
