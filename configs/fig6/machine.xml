<!-- Fig. 6. Groups (00 01) and (01 02 03) in one device cannot have two identifiers. The
     handshake gives them one. Under method none, one guest is rejected. -->
<machine xmlns='urn:chanvisor:machine:1' sysid='0x0a01' method='S'>
  <control-unit name='cu0' chpids='00 01 02 03'>
    <volume name='A' cylinders='5'/>
  </control-unit>
</machine>
