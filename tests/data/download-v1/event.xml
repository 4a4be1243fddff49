<?xml version='1.0' encoding='utf-8'?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
  <eventParameters publicID="smi:local/1b0c868f-103f-4d02-b4f9-3c14667b8ea2">
    <event publicID="smi:test/fdsnws/event/1/query?eventid=ev1">
      <description>
        <text>SYNTHETIC</text>
      </description>
      <origin publicID="smi:local/03f9d7b4-61ce-481f-88c7-9d6ed43d03d7">
        <time>
          <value>2020-03-04T05:06:07.250000Z</value>
        </time>
        <latitude>
          <value>-20.0</value>
        </latitude>
        <longitude>
          <value>179.5</value>
        </longitude>
        <depth>
          <value>9000.0</value>
        </depth>
      </origin>
      <magnitude publicID="smi:local/455e8517-fa13-43b2-9a66-8ed587940863">
        <mag>
          <value>4.4</value>
        </mag>
      </magnitude>
    </event>
  </eventParameters>
</q:quakeml>
