<?xml version='1.0' encoding='utf-8'?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
  <eventParameters publicID="smi:local/af9caae9-bc29-4e44-9809-18fd278a1c31">
    <event publicID="smi:test/fdsnws/event/1/query?eventid=ev1">
      <description>
        <text>SYNTHETIC</text>
      </description>
      <origin publicID="smi:local/d06abb38-6d51-4136-98b4-2735618dc181">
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
      <magnitude publicID="smi:local/438d9557-ce75-4e9d-8a6a-25f13231b146">
        <mag>
          <value>4.4</value>
        </mag>
      </magnitude>
    </event>
  </eventParameters>
</q:quakeml>
