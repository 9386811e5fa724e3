* The test sample of Lee et al.: two 0.1 mm cavities, and a 0.5 x 10 mm slot in the ground plane between them.
* Chip 1 switches on the lower cavity at (x1, y1), and chip 2 is fed by the upper one at (x2, y2).
* The paper gives no loss tangent, and the slot's direction only in a figure: both are assumed.
.param tand=0.02 cell=1mm
.subckt sample chip1 chip2 params: x1=2.5mm y1=2.5mm x2=35mm y2=20mm
.board pcb size=40mm,40mm cell={cell}
.layer p1 t=18um
.dielectric h=0.1mm er=4.3 tand={tand}
.layer gnd t=18um
.dielectric h=0.1mm er=4.3 tand={tand}
.layer p2 t=18um
.endboard
.cutout on=pcb layer=gnd rect=(27.25mm 15mm 27.75mm 25mm)
.tap chip1 0 on=pcb at={x1},{y1} between=p2,gnd radius=0.15mm
.tap chip2 0 on=pcb at={x2},{y2} between=p1,gnd radius=0.15mm
.ends
