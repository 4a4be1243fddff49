# The Aleutians.
# The Alaska Earthquake Center.
# Units are km, km/s and g/cm3. The last row is the half-space.
#thickness         Vp         Qp         Vs         Qs    density
         4        4.7        600       2.67        300       2.35
         4        5.3        600       3.01        300       2.52
         4        6.6        600       3.75        300       2.89
        19        7.1        600       4.03        300       3.03
        16        7.9        600       4.49        300       3.26
        17        8.1        600       4.60        300       3.32
       700        8.3        600       4.72        300       3.37
