<domain type='kvm'>
  <name>vm1</name>
  <metadata>
    <cv:guest xmlns:cv='urn:chanvisor:domain:1' program='exerciser'/>
  </metadata>
  <memory unit='MiB'>16</memory>
  <os>
    <type arch='x86_64' machine='chanvisor'>hvm</type>
    <cmdline>workload=verify depth=4 seconds=1</cmdline>
  </os>
  <devices>
    <controller type='scsi' index='0'>
      <address type='ccw' cssid='0xfe' ssid='0x0' devno='0x1900'/>
    </controller>
    <disk type='volume' device='disk'>
      <source pool='array0' volume='lun1'/>
      <target dev='sda' bus='scsi'/>
    </disk>
  </devices>
</domain>
