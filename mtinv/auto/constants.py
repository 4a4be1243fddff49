"""Every tuned number of the automatic path, with its reason. `rules.py` has those that users set.

`benchmarks/ablation.py` takes each out in turn. Costs are natural logarithms of odds.
"""

# --- The Earth, and how far a 1-D model misses it ---

# Surface waves in a continental crust, at the periods in use.
SURFACE_WAVE_KM_S = 3.2
# A path's velocity may be this far from the model's, and the origin's errors add so much delay.
VELOCITY_ERROR, ORIGIN_ERROR_S = 0.04, 1.5
# A rupture's direction moves a station's waves by up to this share of its duration.
DIRECTIVITY_SHARE = 0.125
# The usual stress drop, 3 MPa, which gives a source its radius.
STRESS_DROP_DYNE_CM2 = 3e7
# A sensor this deep is worth a word, since the depth may really be that of the water.
DEEP_WELL_M = 450.0

# --- What a bulletin's origin is worth ---

# The first guesses for an event that states none.
USUAL_MAGNITUDE, USUAL_DEPTH_KM = 4.5, 10.0
# The scatter of centroids about a regional bulletin's time, epicentre and depth, for small events.
TIME_ERROR_S, EPICENTRE_ERROR_KM, DEPTH_ERROR_KM = 2.0, 8.0, 3.0
# The error of a stated depth also grows by this share of it.
DEPTH_ERROR_SHARE = 0.1
# Local and body-wave magnitudes scatter about Mw by this much.
MAGNITUDE_ERROR = 0.5
# No bulletin's magnitude is this far off, and no station this far away was meant to be used.
ABSURD_MAGNITUDE_ERROR, REGIONAL_KM = 2.5, 2000.0

# --- Bands and windows ---

# The magnitude's own band is moved by half octaves, from one step down to this many up.
BAND_STEPS = 5
# Above this frequency no regional 1-D model fits waveforms, even on the shortest paths.
HIGHEST_HZ = 0.3
# Over so many wavelengths, VELOCITY_ERROR adds up to a third of a cycle. Half would skip one.
BAND_REACH_WAVELENGTHS = 8
# A station stops at so many clear bands: shorter periods add more error than information.
CLEAR_BANDS = 4
# Nor does a source look like a pulse if it lasts more than so many of a band's shortest periods.
SOURCE_CYCLES = 1.5
# Where records end early, a causal filter of so many poles stands in for the two passes.
CAUSAL_POLES = 4
# From this magnitude on, a source is also tried as lasting so many times the usual duration. That
# is taken if it leaves at most this share of the misfit; a wrong model can feign a lesser gain.
LONG_SOURCE_MAGNITUDE, LONG_SOURCE_STRETCH, LONG_SOURCE_MISFIT = 6.0, 2.5, 0.75
# A band's shortest period has so many samples, which puts the anti-alias edge beyond its flank.
SAMPLES_PER_PERIOD = 5.8
# A two-pass filter puts half of a pulse before its arrival. That lasts this share of a period.
LEAD_PERIODS = 0.6

# --- Stations ---

# The usual range ends at so many wavelengths of the magnitude's own band, or where the Earth's
# curvature begins to tell. It starts where a usual mislocation no longer turns the azimuth round.
RANGE_WAVELENGTHS, FLAT_EARTH_KM, NEAREST_KM = 6, 800.0, 15.0
# The source looks like a point from so many of its radii away, and from under half that never.
POINT_SOURCE_RADII = 5
# A network is sparse below so many stations, and then reaches beyond the usual range.
ENOUGH_STATIONS = 8
# So many stations beyond `max_stations` are checked, to replace those with bad metadata.
SPARE_STATIONS = 10
# Multiples of `min_snr`: Z or the horizontals alone pass by chance more easily than both; and a
# band is clear where noise adds little to its misfit.
ALONE_SNR, CLEAR_SNR = 1.5, 2.0
# Fewer traces than the tensor has unknowns can be fitted by almost any source.
LEAST_TRACES = 5

# --- Weights ---

# On a path of so many of a band's shortest wavelengths, the model's error has doubled in variance.
DOUBLING_WAVELENGTHS = 4.0
# A line's own residual is one draw of its error, so it makes only this share of its variance. The
# rest is that of its band's other lines.
OWN_RESIDUAL_SHARE = 0.4
# Where less than this share of a band's records is explained, the model has failed in it, and the
# band is left out of the final inversion.
FAILED_BAND_SHARE = 0.2
# The part of a model's error that the source takes up shows in no residual, and grows with
# frequency. So weights rise with this power of the period; an error in phase alone would make it 2.
PERIOD_POWER = 1.0
# A station's largest shift costs one part in so many of the whole misfit.
SHIFT_PARTS = 3.0
# The lines are weighed so many times by their residuals, and searched again.
REWEIGHINGS = 2

# --- The search ---

# A blunder in the stated origin time is looked for up to here.
TIME_REACH_S = 25.0
# Kernels reach this far past their windows, which bounds time and station shifts together.
KERNEL_REACH_S = 58.0
# Origin times are tried so many times in the main band's period. Shifts take up what is finer.
TIMES_PER_PERIOD = 20
# The search's functions end at this multiple of a band's upper corner, which changes the band's
# gain by at most 3 % of its peak.
COARSE_EDGE = 1.7
# Stored libraries let an analyst raise the upper corner to this multiple of the main band's.
SPARE_EDGE = 3.0
# Trial epicentres lie on so many rings, out to this distance. The rings are closer near the middle.
# Each pass starts from the last one's best, and so walks further.
RINGS, OUTER_RING_KM, PASSES = 8, 45.0, 7
# An epicentre and a time are three unknowns, which fewer stations than this always seem to fit.
LOCATING_STATIONS = 4
# A new epicentre must cut the misfit to this share, its prior included. Otherwise the stations' own
# shifts take up the difference.
MOVE_MISFIT = 0.95
# A source that leaves more than this share unexplained says too little to plan anew around it.
CREDIBLE_MISFIT = 0.7
# The search goes through the lithosphere, since a bulletin's depth is often a default. Each of its
# depths is this many times the one before, or else the least step deeper.
LITHOSPHERE_KM, COARSE_DEPTH_RATIO, COARSE_STEP_KM = 130.0, 1.18, 1.5
# The final depths are 1 km apart down to here. Each time that the depth doubles, so does the step.
FINE_DEPTHS_KM = 24.0
# They reach this many times the depth that the search found, and the margin further.
DEPTH_REACH, DEPTH_MARGIN_KM = 1.5, 10.0
# A rupture's centroid lies at least this share of its radius down.
SHALLOWEST_RADII = 0.33

# --- First motions ---

# They are picked above the microseisms, and below the frequencies at which rays scatter.
PICK_LOW_HZ, PICK_HIGH_HZ = 0.7, 3.0
# P is sought this long before and after its time in the model, and needs this much quiet before it.
PICK_REACH_S, PICK_NOISE_S = 10.0, 5.0
# A swing is an onset from so many deviations of that noise on, and a clear one from the second.
PICK_SNR, CLEAR_PICK_SNR = 5.0, 20.0
# A digitiser's filter rings for this long ahead of an onset, with up to this share of its size.
PRECURSOR_S, PRECURSOR_SHARE = 2.0, 0.08

# --- The cross-check ---

# A station is accused if its likeliest fault costs this much less than its being sound.
FAULT_MARGIN = 2.0
# The prior costs: of a reversal or a swap; of one channel's gain, or two mistakes at once; of a
# wrong clock, which may be any of many; of a wrong gain; and of records that no source explains.
FAULT_COST, RARE_FAULT_COST, TIMING_COST, GAIN_COST, UNRELATED_COST = 3.0, 8.0, 7.0, 6.0, 3.0
# The others' fit tries so many origin times, and passes on so many of its best depths.
CHECKED_TIMES, CHECKED_DEPTHS = 5, 3
# A sound station's lag scatters by this share of the delay that its path may well cause.
LAG_SCATTER = 0.55
# A component's residual is worth so many independent samples.
COMPONENT_SAMPLES = 8.0
# Below this share of the expected error, a smaller residual is luck and no evidence.
LUCKY_SHARE = 0.25
# No model predicts a station better than to this share of its energy.
LEAST_ERROR = 0.03
# Sound stations scatter by so much in the direction of their waves, and in ln(gain).
TURN_SCATTER_DEGREES, GAIN_SCATTER = 10.0, 0.22
# Site effects reach this factor on one channel.
LEAST_CHANNEL_FACTOR = 4.0
# With this share of noise in its record, a burst of it is likelier than a wrong response.
NOISY_SHARE = 0.03
# Stations this close in azimuth share their path. Their clocks they do not share.
SECTOR_DEGREES = 25.0
