<?xml version="1.0" encoding="UTF-8"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
  <eventParameters publicID="smi:local/mtinv/d0f98d1bed">
    <event publicID="smi:local/mtinv/20200304050607-b369a90367">
      <preferredOriginID>smi:local/mtinv/20200304050607-b369a90367/4b8ca44e2c/centroid</preferredOriginID>
      <preferredMagnitudeID>smi:local/mtinv/20200304050607-b369a90367/4b8ca44e2c/mw</preferredMagnitudeID>
      <preferredFocalMechanismID>smi:local/mtinv/20200304050607-b369a90367/4b8ca44e2c/mechanism</preferredFocalMechanismID>
      <origin publicID="smi:local/mtinv/20200304050607-b369a90367/origin-37e2760674">
        <time>
          <value>2020-03-04T05:06:07.000000Z</value>
        </time>
        <latitude>
          <value>40</value>
        </latitude>
        <longitude>
          <value>20</value>
        </longitude>
        <depth>
          <value>10000</value>
        </depth>
        <type>hypocenter</type>
      </origin>
      <origin publicID="smi:local/mtinv/20200304050607-b369a90367/4b8ca44e2c/centroid">
        <time>
          <value>2020-03-04T05:06:07.500000Z</value>
          <lowerUncertainty>0.469626804371</lowerUncertainty>
          <upperUncertainty>0.583172469942</upperUncertainty>
          <confidenceLevel>90</confidenceLevel>
        </time>
        <latitude>
          <value>40</value>
        </latitude>
        <longitude>
          <value>20</value>
        </longitude>
        <depth>
          <value>10000</value>
          <lowerUncertainty>1000</lowerUncertainty>
          <upperUncertainty>0</upperUncertainty>
          <confidenceLevel>90</confidenceLevel>
        </depth>
        <depthType>from moment tensor inversion</depthType>
        <epicenterFixed>true</epicenterFixed>
        <type>centroid</type>
        <quality>
          <usedStationCount>3</usedStationCount>
          <azimuthalGap>180.000061804</azimuthalGap>
        </quality>
        <methodID>smi:local/mtinv</methodID>
        <evaluationMode>automatic</evaluationMode>
        <creationInfo>
          <author>mtinv 1.1.0</author>
        </creationInfo>
      </origin>
      <magnitude publicID="smi:local/mtinv/20200304050607-b369a90367/4b8ca44e2c/mw">
        <mag>
          <value>4.60036778466</value>
          <lowerUncertainty>0.125620550916</lowerUncertainty>
          <upperUncertainty>0.0964326511273</upperUncertainty>
          <confidenceLevel>90</confidenceLevel>
        </mag>
        <type>Mw</type>
        <originID>smi:local/mtinv/20200304050607-b369a90367/4b8ca44e2c/centroid</originID>
        <stationCount>3</stationCount>
        <azimuthalGap>180.000061804</azimuthalGap>
        <methodID>smi:local/mtinv</methodID>
        <evaluationMode>automatic</evaluationMode>
        <creationInfo>
          <author>mtinv 1.1.0</author>
        </creationInfo>
      </magnitude>
      <magnitude publicID="smi:local/mtinv/20200304050607-b369a90367/magnitude">
        <mag>
          <value>4.6</value>
        </mag>
        <originID>smi:local/mtinv/20200304050607-b369a90367/origin-37e2760674</originID>
      </magnitude>
      <focalMechanism publicID="smi:local/mtinv/20200304050607-b369a90367/4b8ca44e2c/mechanism">
        <triggeringOriginID>smi:local/mtinv/20200304050607-b369a90367/origin-37e2760674</triggeringOriginID>
        <nodalPlanes>
          <nodalPlane1>
            <strike>
              <value>155.930307412</value>
            </strike>
            <dip>
              <value>23.2337430707</value>
            </dip>
            <rake>
              <value>37.458239254</value>
            </rake>
          </nodalPlane1>
          <nodalPlane2>
            <strike>
              <value>30.7833942111</value>
            </strike>
            <dip>
              <value>76.1183021543</value>
            </dip>
            <rake>
              <value>108.817840312</value>
            </rake>
          </nodalPlane2>
        </nodalPlanes>
        <principalAxes>
          <tAxis>
            <azimuth>
              <value>324.230948043</value>
            </azimuth>
            <plunge>
              <value>55.025803802</value>
            </plunge>
            <length>
              <value>9.8956178019e+15</value>
            </length>
          </tAxis>
          <nAxis>
            <azimuth>
              <value>206.109395743</value>
            </azimuth>
            <plunge>
              <value>18.2485318671</value>
            </plunge>
            <length>
              <value>2.47854765295e+12</value>
            </length>
          </nAxis>
          <pAxis>
            <azimuth>
              <value>105.712571897</value>
            </azimuth>
            <plunge>
              <value>28.6929168357</value>
            </plunge>
            <length>
              <value>-9.89809634955e+15</value>
            </length>
          </pAxis>
        </principalAxes>
        <azimuthalGap>180.000061804</azimuthalGap>
        <momentTensor publicID="smi:local/mtinv/20200304050607-b369a90367/4b8ca44e2c/tensor">
          <derivedOriginID>smi:local/mtinv/20200304050607-b369a90367/4b8ca44e2c/centroid</derivedOriginID>
          <momentMagnitudeID>smi:local/mtinv/20200304050607-b369a90367/4b8ca44e2c/mw</momentMagnitudeID>
          <scalarMoment>
            <value>9.89809634955e+15</value>
          </scalarMoment>
          <tensor>
            <Mrr>
              <value>4.36287457666e+15</value>
            </Mrr>
            <Mtt>
              <value>1.58371567047e+15</value>
            </Mtt>
            <Mpp>
              <value>-5.94659024712e+15</value>
            </Mpp>
            <Mrt>
              <value>4.89947097912e+15</value>
            </Mrt>
            <Mrp>
              <value>6.73001307991e+15</value>
            </Mrp>
            <Mtp>
              <value>-4.44420883693e+14</value>
            </Mtp>
          </tensor>
          <varianceReduction>99.386319125</varianceReduction>
          <doubleCouple>0.999499187002</doubleCouple>
          <clvd>0.000500812997859</clvd>
          <iso>1.69499420975e-16</iso>
          <sourceTimeFunction>
            <type>trapezoid</type>
            <duration>1</duration>
          </sourceTimeFunction>
          <dataUsed>
            <waveType>combined</waveType>
            <stationCount>3</stationCount>
            <componentCount>9</componentCount>
            <shortestPeriod>20</shortestPeriod>
            <longestPeriod>50</longestPeriod>
          </dataUsed>
          <category>regional</category>
          <inversionType>zero trace</inversionType>
          <comment>
            <text>M0 = |isotropic part| + |largest deviatoric eigenvalue|; Mw = (2/3) log10(M0/dyne cm) - 10.73</text>
          </comment>
        </momentTensor>
        <comment>
          <text>Quality grade: B</text>
        </comment>
        <comment>
          <text>%DC, 90 % interval: 88.0 to 100.0</text>
        </comment>
        <comment>
          <text>Kagan, 90 % interval: 0.0 to 9.9</text>
        </comment>
        <comment>
          <text>Warning: Check the metadata of XX.S02.00, which is left out: reversed polarity on all components.</text>
        </comment>
        <comment>
          <text>Warning: The best depth, 10 km, is at the edge of the range searched; the true one may lie beyond it.</text>
        </comment>
        <methodID>smi:local/mtinv</methodID>
        <evaluationMode>automatic</evaluationMode>
        <creationInfo>
          <author>mtinv 1.1.0</author>
        </creationInfo>
      </focalMechanism>
    </event>
  </eventParameters>
</q:quakeml>
