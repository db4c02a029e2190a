# Triphones on LDA and MLLT features, trained speaker-adaptively. Decoding takes two passes.
silence_states: 5
stages:
  - {name: flat, algorithm: baum-welch, iterations: 8, mixtures: 1, minutes: 20, shortest: true}
  - {name: mono, iterations: 12, mixtures: 8, minutes: 90}
  - {name: tri, tying: triphones, scale: 0.4, iterations: 6}
  - {name: lda, projection: lda, tying: triphones, scale: 0.6, iterations: 10, mllt: [2, 4, 6, 8]}
  - {name: sat, tying: triphones, pronunciations: true, iterations: 18, cmllr: [0, 2, 5, 10]}
