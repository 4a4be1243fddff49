# Southern California. Other copies put the Moho at 35 km.
# Dreger and Helmberger (1990).
# Units are km, km/s and g/cm3. The last row is the half-space.
#thickness         Vp         Qp         Vs         Qs    density
       5.5        5.5        600       3.18        300       2.40
      10.5        6.3        600       3.64        300       2.67
        16        6.7        600       3.87        300       2.80
       700        7.8        600       4.50        300       3.00
