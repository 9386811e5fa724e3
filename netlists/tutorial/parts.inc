* The capacitors in stock, with prices in cents
.part 47u  c=47u  esr=4m  esl=0.8n tol=0.2 cost=9
.part 10u  c=10u  esr=6m  esl=0.5n tol=0.2 cost=3
.part 1u   c=1u   esr=15m esl=0.4n tol=0.1 cost=1.2
.part 100n c=100n esr=35m esl=0.35n tol=0.1 cost=1
