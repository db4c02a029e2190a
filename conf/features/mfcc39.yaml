# 12 cepstra and the energy, with deltas and their deltas.
deltas: 2
