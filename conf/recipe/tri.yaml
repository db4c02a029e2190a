# Cross-word triphones on cepstra and their deltas.
silence_states: 5
stages:
  - {name: flat, algorithm: baum-welch, iterations: 8, mixtures: 1, minutes: 20, shortest: true}
  - {name: mono, iterations: 12, mixtures: 8, minutes: 90}
  - {name: small, tying: triphones, scale: 0.4, iterations: 6}
  - {name: tri, tying: triphones, pronunciations: true, iterations: 18}
