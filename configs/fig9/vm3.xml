<domain type='kvm'>
  <name>vm3</name>
  <metadata>
    <cv:guest xmlns:cv='urn:chanvisor:domain:1' program='exerciser' os-type='2'>
      <cv:device devno='0x0193' chpids='04 05'/>
    </cv:guest>
  </metadata>
  <memory unit='MiB'>16</memory>
  <os>
    <type arch='x86_64' machine='chanvisor'>hvm</type>
    <cmdline>workload=verify ios=200</cmdline>
  </os>
  <devices>
    <disk type='volume' device='disk'>
      <source pool='cu0' volume='D'/>
      <target dev='vda' bus='virtio'/>
      <address type='ccw' cssid='0xfe' ssid='0x0' devno='0x0193'/>
    </disk>
  </devices>
</domain>
