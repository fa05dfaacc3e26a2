<domain type='kvm'>
  <name>vm1</name>
  <memory unit='MiB'>256</memory>
  <os>
    <type arch='x86_64' machine='chanvisor'>hvm</type>
    <kernel>vmlinuz</kernel>
    <initrd>initrd</initrd>
    <cmdline>quiet job=files</cmdline>
  </os>
  <devices>
    <disk type='volume' device='disk'>
      <source pool='cu0' volume='LINUX1'/><target dev='vda' bus='virtio'/>
      <address type='ccw' cssid='0xfe' ssid='0x0' devno='0x0190'/>
    </disk>
    <controller type='scsi' index='0'>
      <address type='ccw' cssid='0xfe' ssid='0x0' devno='0x1900'/>
    </controller>
    <disk type='volume' device='disk'>
      <source pool='array0' volume='lun1'/><target dev='sda' bus='scsi'/>
    </disk>
  </devices>
</domain>
