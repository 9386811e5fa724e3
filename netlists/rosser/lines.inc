* The lines of Rosser's experiment. Each is a 70 ohm wire, 1.5 ns long on either face of the board, that
* ends in a matched 50 ohm cable. The cables only delay the waves, and are left out.
* A driven line delivers 0.9 V, rising as a squared sine in 0.5 ns from 10 % to 90 %.
Vstep step 0 SINSQ(0 1.851 0 847p)

.subckt side via end step params: driven=0
Twire via 0 end 0 Z0=70 TD=1.5n
Edrive source 0 step 0 {driven}
Rend end source 50
.ends

* `from` is 1 for a line driven on the top face, -1 for one driven on the bottom face, and 0 for a quiet one.
.subckt line up down top step params: from=0
Xtop up top step side driven={from > 0}
Xbottom down bottom step side driven={from < 0}
.ends
X1 up1 down1 end1 step line from={drive1}
X2 up2 down2 end2 step line from={drive2}
X3 up3 down3 end3 step line
X4 up4 down4 end4 step line from={drive4}
X5 up5 down5 end5 step line from={drive5}
X7 up7 down7 end7 step line
Rprobe edge 0 50

* Noise reaches the probes after 3 ns, and the paper looks at it for 2 ns.
.tran 5p 5n 2.8n
.print tran v(end3) v(end7) v(edge)
