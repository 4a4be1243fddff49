#!/bin/sh
set -e; cd "$(dirname "$0")"
mkgrnlib parfile=mkgrnlib.par
glib2inv par=mtinv.par
sacdata2inv par=mtinv.par path=../records respdir=../records
mtinv par=mtinv.par mtdegfree=5 ts0=-5,1,5 largest_vr joinbands time_error=2.5 depth_error=3.2 autoshift maxshift=1.62 pathshift=1.25 shift_penalty=0.05
