# Alaska north of 62.5 N.
# Ratchkovski and Hansen (2002), after Beaudoin and others (1992), J. Geophys. Res. 97, 1921-1942.
# Units are km, km/s and g/cm3. The last row is the half-space.
#thickness         Vp         Qp         Vs         Qs    density
         3       5.40        600       3.07        300       2.55
         8       5.90        600       3.35        300       2.69
        13       6.25        600       3.55        300       2.79
         7       7.10        600       4.03        300       3.03
        45       7.90        600       4.49        300       3.26
       700       8.29        600       4.71        300       3.37
