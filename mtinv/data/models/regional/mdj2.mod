# Korea and north-east China (MDJ2).
# Ford and others (2009), Geophys. Res. Lett., as used with MTINV.
# Units are km, km/s and g/cm3. The last row is the half-space.
#thickness         Vp         Qp         Vs         Qs    density
         1       5.35        600       3.09        300       2.57
         8       5.81        600       3.35        300       2.66
        20       6.27        600       3.62        300       2.78
       700       7.91        600       4.37        300       3.17
