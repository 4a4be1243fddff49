# Greece.
# The default of Gisola, which names it for Novotny.
# Units are km, km/s and g/cm3. The last row is the half-space.
#thickness         Vp         Qp         Vs         Qs    density
         1       2.31        300        1.3        150        2.5
         1       4.27        300        2.4        150        2.9
         3       5.52        300        3.1        150        3.0
        11       6.23        300        3.5        150        3.3
        17       6.41        300        3.6        150        3.4
       700       8.37       1000        4.7       1000        3.4
