<domain type='kvm'>
  <name>vm2</name>
  <metadata>
    <cv:guest xmlns:cv='urn:chanvisor:domain:1' os-type='1' path-groups='yes'>
      <cv:device devno='0x0190' chpids='40 41'/>
      <cv:device devno='0x0191' chpids='42'/>
    </cv:guest>
  </metadata>
  <memory unit='MiB'>16</memory>
  <os>
    <type arch='x86_64' machine='chanvisor'>hvm</type>
    <kernel>guest.elf</kernel>
    <cmdline>workload=verify ios=5</cmdline>
  </os>
  <devices>
    <disk type='volume' device='disk'>
      <source pool='cu0' volume='SHR001'/><target dev='vda' bus='virtio'/><shareable/>
      <address type='ccw' cssid='0xfe' ssid='0x0' devno='0x0190'/>
    </disk>
    <disk type='volume' device='disk'>
      <source pool='cu0' volume='OWN001'/><target dev='vdb' bus='virtio'/>
      <address type='ccw' cssid='0xfe' ssid='0x0' devno='0x0191'/>
    </disk>
  </devices>
</domain>
