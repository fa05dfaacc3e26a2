<!-- RAID 5 on four drives and a spare, which are made beside this file at the first run. -->
<machine xmlns='urn:chanvisor:machine:1' sysid='0x0a01'>
  <control-unit name='cu0' chpids='40 41'>
    <cache size='4MiB' log-a='.' log-b='.'/>
    <raid-group name='rg0' level='5' drive-size='16MiB'>
      <drive file='d0.img'/><drive file='d1.img'/><drive file='d2.img'/><drive file='d3.img'/>
      <spare file='s0.img'/>
    </raid-group>
    <volume name='SAFE01' raid-group='rg0' cylinders='20'/>
  </control-unit>
</machine>
