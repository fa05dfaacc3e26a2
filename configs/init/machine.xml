<!-- What the guests share. The system id is part of every path-group identifier.
     Try method='none' to see the first guest lock the other out of the path group. -->
<machine xmlns='urn:chanvisor:machine:1' sysid='0x0a01' method='S'>

  <!-- A 3990 control unit on two channel paths, which are numbered in hex. -->
  <control-unit name='cu0' chpids='40 41'>

    <!-- A 3390 volume in memory, lost at the end. To keep the data, make a file beside this one
         with 'chanvisor volume create', and write file='shr001.ckd' in place of cylinders. -->
    <volume name='SHR001' cylinders='20'/>
  </control-unit>
</machine>
