* The 3.3 V rail of sensor.kicad_pcb without its analyses, as written by
*     quietplane import sensor.kicad_pcb --power +3V3 --ground GND

* The grid. Halve it to see whether a result depends on it.
.param cell=1.5mm

* The board, seen from the top. Its origin is KiCad's 100mm, 110mm, and y runs upward.
.board pcb cell={cell} outline=(0mm 57mm 0mm 3mm 0.327mm 1.638mm 0.879mm 0.879mm 1.638mm 0.327mm 3mm 0mm 97mm
+ 0mm 97.927mm 0.147mm 98.763mm 0.573mm 99.673mm 1.638mm 100mm 3mm 100mm 57mm 99.673mm 58.362mm 99.121mm
+ 59.121mm 98.362mm 59.673mm 97mm 60mm 3mm 60mm 1.638mm 59.673mm 0.879mm 59.121mm 0.327mm 58.362mm)
.layer F.Cu t=0.035mm signal
.dielectric h=0.2mm er=4.2 tand=0.02
.layer In1.Cu t=0.035mm
.dielectric h=1.04mm er=4.5 tand=0.02
.layer In2.Cu t=0.035mm
.dielectric h=0.2mm er=4.2 tand=0.02
.layer B.Cu t=0.035mm signal
.endboard

* GND on In1.Cu
.copper on=pcb layer=In1.Cu poly=(1mm 59mm 1mm 1mm 99mm 1mm 99mm 59mm)

* +3V3 on In2.Cu
.copper on=pcb layer=In2.Cu poly=(1mm 59mm 1mm 1mm 99mm 1mm 99mm 59mm)

* Where the parts' wiring meets the planes.
.tap u1_1 0 on=pcb at=80mm,40mm radius=0.15mm between=In2.Cu,In1.Cu
.tap u2_1 0 on=pcb at=10mm,20mm radius=0.15mm between=In2.Cu,In1.Cu

* Tracks, vias and small pours outside the planes: estimates, each with its return in a plane.
Lw1 u1_vdd u1_1 498p Rser=2.55m
Lw2 u2_vdd u2_1 487p Rser=2.58m
Lw3 u1_gnd 0 498p Rser=1.6m
Lw4 u2_gnd 0 487p Rser=1.63m

* The regulator, at U2 (LDO 3.3 V). Its resistance and inductance are guesses.
.param vrail=3.3 rreg=10m lreg=100n
Vreg reg u2_gnd {vrail}
Lreg reg u2_vdd {lreg} Rser={rreg}

* A port for each chip, from all its pins on the rail to all its ground pins.
.port U1 u1_vdd u1_gnd ; MCU

* Kinds of capacitor.
.part 10u_0805 c=10u esr=4.1m esl=550p ; esr and esl are estimates
.part 100n_0402 c=100n esr=30m esl=350p ; esr and esl are estimates
.part 4u7_0603 c=4.7u esr=5.7m esl=450p ; esr and esl are estimates

* The capacitors. Each `mount` is an estimate; wiring that parts share is in the included file.
.decap C1 on=pcb at=14mm,14mm radius=0.15mm between=In2.Cu,In1.Cu part=10u_0805 mount=1.09n rmount=3.3m
.decap C2 on=pcb at=84mm,40mm radius=0.15mm between=In2.Cu,In1.Cu part=100n_0402 mount=866p rmount=2.8m
.decap C3 on=pcb at=70mm,30mm radius=0.15mm between=In2.Cu,In1.Cu part=100n_0402 mount=874p rmount=2.9m
.decap C4 on=pcb at=50mm,45mm radius=0.15mm between=In2.Cu,In1.Cu part=4u7_0603 mount=1.01n rmount=3.2m
