* Rosser's 569 x 471 mm board. The layout was in a figure; this one fits the flight times in the text.
* Vias 1 to 5 stand in a row at the centre, which points at the probe E1 on the edge.
.plane pp size=569mm,471mm h=1.5mm er=4.1 cell=2.5mm
.tap up1 down1 on=pp at=284.5mm,225.5mm radius=0.375mm
.tap up2 down2 on=pp at=284.5mm,230.5mm radius=0.375mm
.tap up3 down3 on=pp at=284.5mm,235.5mm radius=0.375mm
.tap up4 down4 on=pp at=284.5mm,240.5mm radius=0.375mm
.tap up5 down5 on=pp at=284.5mm,245.5mm radius=0.375mm
.tap up7 down7 on=pp at=323.5mm,257.5mm radius=0.375mm
.tap edge 0 on=pp at=284.5mm,471mm
