<disk type='volume' device='disk'>
  <source pool='cu0' volume='EXTRA1'/>
  <target dev='vdb' bus='virtio'/>
  <address type='ccw' cssid='0xfe' ssid='0x0' devno='0x0191'/>
</disk>
