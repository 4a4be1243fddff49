"""The numbers behind the automatic choices, each with its reason. `rules.py` has the user's."""

# --- The Earth, and how far a 1-D model misses it ---

# Surface waves in a continental crust, at the periods in use.
SURFACE_WAVE_KM_S = 3.2
# A path's velocity may be this far from the model's, and the origin's errors add so much delay.
VELOCITY_ERROR, ORIGIN_ERROR_S = 0.04, 1.5
# The usual stress drop, 3 MPa, which gives a source its radius.
STRESS_DROP_DYNE_CM2 = 3e7
# The Global CMT project's duration, in s per cube root of the moment in dyne·cm.
DURATION_SCALING = 2.1e-8

# --- What a bulletin's origin is worth ---

# The first guesses for an event that states none.
USUAL_MAGNITUDE, USUAL_DEPTH_KM = 4.5, 10.0
# The scatter of centroids about a regional bulletin's time, epicentre and depth, for small events.
TIME_ERROR_S, EPICENTRE_ERROR_KM, DEPTH_ERROR_KM = 2.0, 8.0, 3.0
# Local and body-wave magnitudes scatter about Mw by this much.
MAGNITUDE_ERROR = 0.5

# --- Bands ---

# The magnitude's own band is moved by half octaves, from one step down to five up.
BAND_STEPS = range(-1, 6)
# Above this frequency no regional 1-D model fits waveforms, even on the shortest paths.
HIGHEST_HZ = 0.3
# Over so many wavelengths, VELOCITY_ERROR adds up to a third of a cycle. Half would skip one.
BAND_REACH_WAVELENGTHS = 8
# A station stops at so many clear bands: shorter periods add more error than information.
CLEAR_BANDS = 4
# Z alone, or R and T alone, cannot tell an error in phase from the source. So unless stations are
# few, one that has so many bands with all its components is fitted in those only.
WHOLE_BANDS = 3

# --- Stations ---

# The usual range ends at so many wavelengths of the magnitude's own band, or where the Earth's
# curvature begins to tell. It starts where a usual mislocation no longer turns the azimuth round.
RANGE_WAVELENGTHS, FLAT_EARTH_KM, NEAREST_KM = 6, 800.0, 15.0
# The source looks like a point from so many of its radii away, and from under half that never.
POINT_SOURCE_RADII = 5
# A network is sparse below so many stations, and then reaches beyond the usual range. It does so
# too for a station that narrows the azimuthal gap by so much.
ENOUGH_STATIONS, USEFUL_GAP_DEGREES = 8, 30.0
# So many stations beyond `max_stations` are checked, to replace those with bad metadata.
SPARE_STATIONS = 10
# Multiples of `min_snr`. Once Z or the horizontals show the event, the other needs less; either
# alone passes by chance more easily; and a band is clear where noise adds little to its misfit.
COMPANION_SNR, ALONE_SNR, CLEAR_SNR = 0.8, 1.5, 2.0
# Fewer traces than the tensor has unknowns can be fitted by almost any source.
LEAST_TRACES = 5

# --- Weights ---

# Records with this many times the usual energy are more likely noise or a wrong gain than a lobe.
LOUD = 3.0
# On a path of so many of a band's shortest wavelengths, the model's error has doubled in variance.
DOUBLING_WAVELENGTHS = 4.0
# A line's own residual is one draw of its error, so it makes only this share of its variance. The
# rest is that of its band's other lines.
OWN_RESIDUAL_SHARE = 0.4
# A band counts by the square of the share of its records that is explained. Below the first share
# the model has failed in it, and it is left out of the final inversion. The second is a floor, so
# that a band can recover in the course of the search.
FAILED_BAND_SHARE, LEAST_BAND_SHARE = 0.2, 0.1
# The part of a model's error that the source takes up shows in no residual, and grows with
# frequency. So weights rise with this power of the period; an error in phase alone would make it 2.
PERIOD_POWER = 1.0
# The largest shift costs this many times the unexplained share of a station's energy: the worse
# the model, the more a shift could buy.
SHIFT_PRIOR = 1.0

# --- The search ---

# A blunder in the stated origin time is looked for up to here.
TIME_REACH_S = 25.0
# Kernels reach this far past their windows, which bounds time and station shifts together.
KERNEL_REACH_S = 58.0
# The search's functions end at this multiple of a band's upper corner, which changes the band's
# gain by at most 3 % of its peak.
COARSE_EDGE = 1.7
# The rings of trial epicentres. Each pass starts from the last one's best, and so walks further.
RINGS_KM = (3, 6, 10, 15, 21, 28, 36, 45)
PASSES = 3
# An epicentre and a time are three unknowns, which fewer stations than this always seem to fit.
LOCATING_STATIONS = 4
# A new epicentre must cut the misfit to this share, its prior included, and leave at most so much
# unexplained. Otherwise the stations' own shifts take up the difference.
MOVE_MISFIT, MOVE_UNEXPLAINED = 0.95, 0.7
# A source stays in the running while it is less likely than the best by at most this logarithm.
RIVAL_LOG_ODDS = 4.0
# Up to each depth in km, the step of the final search.
DEPTH_STEPS_KM = ((1, 0.5), (24, 1), (60, 2), (120, 4), (300, 10), (800, 20))

# --- The cross-check ---

# A late or early station is looked for up to this delay.
CHECKED_DELAY_S = 42.0
# A station is checked in the bands that tell at least this share of what its best one does. In the
# others the model is too poor to show a fault.
CHECKED_BAND_SHARE = 0.2
# Shifts are nearly free in the others' solution, so that no station is blamed for a delay.
CHECK_SHIFT_PENALTY = 0.1
# Up to so many stations, one of them can pull the others' time and shifts, so these are solved
# again without it.
FEW_STATIONS = 5
# Two stations alone can make a sound third look faulty. If one source fits each of three this
# well, none is accused of being turned or late.
CONSISTENT_MISFIT = 0.3
# A fit that leaves more than this share unexplained proves nothing: neither the others' own, nor
# that of a station once its fault is put right.
CREDIBLE_MISFIT = 0.5
# The share of its energy that a station is charged for a lag as long as its path may well cause.
# The others' lags may show that paths cause less, but not under this share of it.
LAG_COST, LEAST_LATENESS = 0.04, 0.4
# The others' depths stay in the running while their misfit is at most this much above their least.
DEPTH_SLACK = 0.15
# A fault must cut the unexplained share by this factor and by this amount.
FAULT_RATIO, FAULT_MARGIN = 1.9, 0.1
# A large rotation is the commonest fault and gains little, so it needs less. So much is large.
TURN_RATIO, TURN_MARGIN, LARGE_TURN_DEGREES = 1.4, 0.07, 30
# A fault of weak components counts from here, if it is twice what it, or the others, leave.
FAINT_MARGIN = 0.03
# Z is judged alone if it is this share of what an average mechanism of that size would give, and so
# too far from a node to change its sign. It must then correlate this well with its opposite.
OFF_NODE_SHARE, OPPOSITE_CORRELATION = 0.25, 0.65
# One channel's gain, or two faults at once, have more ways to fit by chance than a simple fault,
# and are charged this much. Site effects reach this factor on one channel.
RARE_FAULT_COST, LEAST_CHANNEL_FACTOR = 0.1, 3.0
# Sound stations scatter in ln(gain) by about this much, which counts as so many stations' evidence.
# A gain is wrong beyond so many standard deviations, and always beyond the last factor.
GAIN_SCATTER, GAIN_PRIOR_STATIONS, GAIN_DEVIATIONS, GROSS_GAIN = 0.25, 3, 4.0, 5.0
# A basin amplifies waves and changes their shape too, but not by this much.
BASIN_GAIN = 8.0
# With this share of noise in its record, a burst of it is likelier than a wrong response.
NOISY_SHARE = 0.03
# A station that merely fits badly stays in. One whose misfit is this many times its energy is
# fitted worse than by no source at all.
CONTRADICTING_MISFIT = 1.5
# Stations this close in azimuth share their path. Their clocks they do not share.
SECTOR_DEGREES = 25.0
