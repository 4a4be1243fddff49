# Oceanic crust from the sea floor down, without water or sediment. Q is assumed.
# Rounded medians of the deep ocean in CRUST1.0 (Laske, Masters, Ma and Pasyanos, 2013).
# Units are km, km/s and g/cm3. The last row is the half-space.
#thickness         Vp         Qp         Vs         Qs    density
       0.7        5.0        600        2.7        300       2.55
       1.5        6.5        600        3.7        300       2.85
       4.7        7.1        600       4.05        300       3.05
       700        8.1        600        4.5        300       3.34
