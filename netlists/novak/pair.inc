* The pair of Novak's figure 5, with ports at the four spots that he plots.
* The paper says only "FR4"; a permittivity of 4.7 gives its line impedances and delay.
.plane pp size=9in,4in h=2mil er=4.7 cell=0.5in
.port centre on=pp at=4.5in,2in
.port corner on=pp at=0,0
.port midx on=pp at=4.5in,0
.port midy on=pp at=0,2in
