<domain type='kvm'>
  <name>vm1</name>
  <metadata>
    <cv:guest xmlns:cv='urn:chanvisor:domain:1' program='exerciser' os-type='1'>
      <cv:device devno='0x0190' chpids='00 01'/>
      <cv:device devno='0x0192' chpids='00 01'/>
    </cv:guest>
  </metadata>
  <memory unit='MiB'>16</memory>
  <os>
    <type arch='x86_64' machine='chanvisor'>hvm</type>
    <cmdline>workload=verify ios=200</cmdline>
  </os>
  <devices>
    <disk type='volume' device='disk'>
      <source pool='cu0' volume='A'/>
      <target dev='vda' bus='virtio'/>
      <address type='ccw' cssid='0xfe' ssid='0x0' devno='0x0190'/>
    </disk>
    <disk type='volume' device='disk'>
      <source pool='cu0' volume='C'/>
      <target dev='vdb' bus='virtio'/>
      <shareable/>
      <address type='ccw' cssid='0xfe' ssid='0x0' devno='0x0192'/>
    </disk>
  </devices>
</domain>
