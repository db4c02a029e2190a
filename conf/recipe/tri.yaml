# Cross-word triphones on cepstra and their deltas.
silence_states: 5
stages:
  - {name: flat, algorithm: baum-welch, iterations: 8, mixtures: 1, minutes: 20, shortest: true}
  - {name: mono, iterations: 14, mixtures: 8, minutes: 60}
  - {name: small, tying: triphones, scale: 0.5, iterations: 10, minutes: 120}
  - {name: tri, tying: triphones, pronunciations: true, iterations: 28}
