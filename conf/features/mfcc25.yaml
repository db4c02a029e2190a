# 12 cepstra, their deltas and the delta of the energy (Shinoda 2009).
deltas: 1
static_energy: false
