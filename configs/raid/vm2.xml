<domain type='kvm'>
  <name>vm2</name>
  <metadata>
    <cv:guest xmlns:cv='urn:chanvisor:domain:1' program='exerciser'/>
  </metadata>
  <memory unit='MiB'>16</memory>
  <os>
    <type arch='x86_64' machine='chanvisor'>hvm</type>
    <cmdline>workload=verify seconds=2</cmdline>
  </os>
  <devices>
    <disk type='volume' device='disk'>
      <source pool='cu0' volume='SAFE01'/>
      <target dev='vda' bus='virtio'/>
      <shareable/>
      <address type='ccw' cssid='0xfe' ssid='0x0' devno='0x0190'/>
    </disk>
  </devices>
</domain>
