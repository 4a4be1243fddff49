# New Zealand's South Island.
# J. Ristau's files; the method is in Ristau (2013), Bull. Seismol. Soc. Am. 103, 2520-2533.
# Units are km, km/s and g/cm3. The last row is the half-space.
#thickness         Vp         Qp         Vs         Qs    density
         3        5.0        400        3.0        200       2.67
         9        6.0        400        3.6        200       2.70
        15        6.5        400        3.7        200       2.72
        12        7.5        400        4.3        200       2.75
       700        8.1        400        4.6        200       3.04
