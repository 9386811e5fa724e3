* The 50 x 50 mm test board of Kim et al. (2006), with 1 A of switching current between its planes.
* The layers' heights and the position of the current were in figures, and are chosen here.
.board pcb size=50mm,50mm cell=0.5mm
.layer pwr t=18um
.dielectric h=0.1mm er=4.1 tand=0.03
.layer high t=18um signal
.dielectric h=0.2mm er=4.1 tand=0.03
.layer low t=18um signal
.dielectric h=0.1mm er=4.1 tand=0.03
.layer gnd t=18um
.endboard
.tap planes 0 on=pcb at=6mm,9mm radius=0.15mm
Iswitching 0 planes AC 1
