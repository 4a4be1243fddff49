# Central Italy (nnCIA).
# R. Herrmann, after Di Luzio and others (2009), Earth Planet. Sci. Lett. 280, 1-12.
# Units are km, km/s and g/cm3. The last row is the half-space.
#thickness         Vp         Qp         Vs         Qs    density
       1.5      3.750        200      2.144        100      2.275
         3      4.940        200      2.821        100      2.486
         3      6.013        200      3.434        100      2.706
         7      5.552        600      3.148        300      2.609
        15      5.881        600      3.358        300      2.677
         6      7.106        600      4.008        300      3.000
         8      7.100        600      3.986        300      3.012
       700      7.900        600      4.404        300      3.276
