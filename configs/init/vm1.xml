<!-- A guest, as libvirt describes one. Copy this file and change the name to add another. -->
<domain type='kvm'>
  <name>vm1</name>
  <metadata>
    <!-- The exerciser comes with chanvisor. For a program of your own, remove this element and
         put <kernel>FILE</kernel> into <os>. -->
    <cv:guest xmlns:cv='urn:chanvisor:domain:1' program='exerciser'/>
  </metadata>
  <memory unit='MiB'>16</memory>
  <os>
    <type arch='x86_64' machine='chanvisor'>hvm</type>
    <!-- 100 times: reserve the volume, add 1 to a counter on it, and release it.
         The other workloads are read and verify. -->
    <cmdline>workload=counter ios=100</cmdline>
  </os>
  <devices>
    <disk type='volume' device='disk'>
      <!-- A control unit of the machine, and one of its volumes. -->
      <source pool='cu0' volume='SHR001'/>
      <target dev='vda' bus='virtio'/>
      <!-- Other guests may use it too. -->
      <shareable/>
      <!-- The device number that this guest sees. -->
      <address type='ccw' cssid='0xfe' ssid='0x0' devno='0x0190'/>
    </disk>
  </devices>
</domain>
