"""Man page text that several commands share."""

PARAMETER_FILE = """\
A # starts a comment. CM is followed by free text that names the region, and OT by the origin time
in UTC, as 2005/06/12,15:41:46.00 or in ISO 8601. EV has seven numbers, with the longitude before
the latitude; angles of -999 mean no mechanism. MT gives a normalised tensor and its moment in
dyne cm for forward runs. DB lines are skipped.

    EV strike dip rake Mw longitude latitude depth
    MT Mxx Mxy Mxz Myy Myz Mzz Mo

Every other line is a station line, in the dialect of MTINV 2, 3 or 4:

    sta net     model np pas lf hf nt dt tr tt grdmo mulfac used ts Zmulfac Rmulfac Tmulfac
    sta net     model np pas lf hf nt dt tr tt grdmo mulfac used ts weight [Surf/Pnl]
    sta net loc model np pas lf hf nt dt tr tt grdmo mulfac used ts weight [Surf/Pnl]

loc is "" or -- when empty; without a code, a library with any single one serves. np (0 for no
filter), pas (1 or 2), lf and hf (Hz) set a Butterworth band-pass. The window is nt samples at dt
seconds, from the library's t0. The source is a trapezoid with ramps of tr and a top of tt seconds.
grdmo is d for displacement or v for velocity. mulfac (0 means 1) and the three component factors
scale the data; a component whose factor is 0 is not fitted. used is y, or n to predict only.
A positive ts moves the data later. weight scales both sides, so it enters the misfit squared.
In place of Surf/Pnl, letters such as Z or RT name the only components to be fitted.

A line may end with corrections: factors=Z,R,T scales the components beside a weight; turn=DEGREES
says how far clockwise the horizontals truly point; and fixts keeps autoshift from adding to ts.

After a change to used, ts or weight, only mtinv has to run again."""

SYNTAX = """\
Values are set apart by blanks or commas, and -- starts a comment. A logical is .true. or .false.,
T or F. Paths are relative to the working directory."""

WINDOWS = """\
The windows file gives the number of trace pairs, and then for each pair:

    path of the data
    path of the synthetic
    number of windows
    tstart tend [tshift weight]      (a line for each window)

Times lie on the SAC file's own axis, and tshift is not used. Data and synthetics are filtered
alike, and share their unit, reference time, sampling and start.

With weigh_data_files and read_weight, a window's weight is its fourth column, or its third if no
line has four, as in pycmt3d's files. With weigh_data_files alone it is c (distance / 100 km)^e /
n^a, divided by the largest. The seven numbers are c for Z, T and R (in that order), a, and e for
Pnl, Rayleigh and Love windows. The first of several windows on Z or R counts as Pnl. n is 1 plus
the number of pairs in the same 36 degrees of azimuth. Coordinates and the component come from
the data's header."""
