* The three placements of figure 9. In b, chip 1 moves to the centre, a null of every odd mode.
* In c, chip 2 also moves to three quarters of each side, a null of the modes (2,0), (0,2) and (2,2).
.include sample.inc
Xa source_a a sample
Xb source_b b sample x1=20mm y1=20mm
Xc source_c c sample x1=20mm y1=20mm x2=30mm y2=30mm
