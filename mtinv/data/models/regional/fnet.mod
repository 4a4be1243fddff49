# Japan, as used by NIED's F-net.
# Kubo and others (2002), Tectonophysics 356, 23-48.
# Units are km, km/s and g/cm3. The last row is the half-space.
#thickness         Vp         Qp         Vs         Qs    density
         3       5.50        600       3.14        300        2.3
        15       6.00        600       3.55        300        2.4
        15       6.70        600       3.83        300        2.8
        67       7.80        600       4.46        300        3.2
       125       8.00        600       4.57        300        3.3
       100       8.40        600       4.80        300        3.4
       100       8.60        600       4.91        300        3.5
       700       9.30        600       5.31        300        3.7
