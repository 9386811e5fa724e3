* A 1 V rail on a 60 x 40 mm plane pair: its regulator, its load, and what the load can stand
.plane pcb size=60mm,40mm h=0.1mm er=4.3 tand=0.02 t=35um cell=4mm
.port cpu on=pcb at=40mm,20mm radius=0.5mm

.tap vrm 0 on=pcb at=4mm,20mm radius=0.5mm
Vreg a 0 1
Rreg a b 3m
Lreg b vrm 30n

.param ripple=0.05
.target cpu vdd=1 ripple={ripple} step=1
.ac dec 40 30k 40meg
