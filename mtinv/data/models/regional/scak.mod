# Alaska south of 62.5 N.
# Ratchkovski and Hansen (2002), Bull. Seismol. Soc. Am. 92, 998-1014.
# Units are km, km/s and g/cm3. The last row is the half-space.
#thickness         Vp         Qp         Vs         Qs    density
         4        5.3        600       3.01        300       2.52
         5        5.6        600       3.18        300       2.61
         5        6.2        600       3.52        300       2.78
         5        6.9        600       3.92        300       2.97
         5        7.4        600       4.20        300       3.12
         9        7.7        600       4.37        300       3.20
        16        7.9        600       4.49        300       3.26
        17        8.1        600       4.60        300       3.32
       700        8.3        600       4.72        300       3.37
