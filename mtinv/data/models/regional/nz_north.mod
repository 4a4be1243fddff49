# New Zealand's North Island.
# J. Ristau's files; the method is in Ristau (2013), Bull. Seismol. Soc. Am. 103, 2520-2533.
# Units are km, km/s and g/cm3. The last row is the half-space.
#thickness         Vp         Qp         Vs         Qs    density
         1       3.00        400       1.70        200       2.29
         2       4.40        400       2.54        200       2.57
         2       5.30        400       3.00        200       2.69
        10       6.00        400       3.50        200       2.72
        18       7.40        400       4.30        200       2.87
        31       7.78        400       4.39        200       2.91
      31.4       7.94        400       4.51        200       2.92
       700       8.08        400       4.52        200       3.04
