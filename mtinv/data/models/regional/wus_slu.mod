# Western United States, as used by Saint Louis University. Its half-space has no loss.
# Herrmann, Benz and Ammon (2011), Bull. Seismol. Soc. Am. 101, 2609-2625.
# Units are km, km/s and g/cm3. The last row is the half-space.
#thickness         Vp         Qp         Vs         Qs    density
       1.9      3.407        331      2.009        147      2.215
       6.1      5.545        287      3.295        128      2.609
        13      6.271        472      3.740        210      2.781
        19      6.408        901      3.768        402      2.822
       700      7.900    1000000      4.620    1000000      3.276
