# Triphones on LDA and MLLT features, trained speaker-adaptively. Decoding takes two passes.
silence_states: 5
stages:
  - {name: flat, algorithm: baum-welch, iterations: 8, mixtures: 1, minutes: 20, shortest: true}
  - {name: mono, iterations: 14, mixtures: 8, minutes: 60}
  - {name: tri, tying: triphones, scale: 0.5, iterations: 10, realign: 3, minutes: 120}
  - {name: lda, projection: lda, tying: triphones, scale: 0.6, iterations: 16, realign: 4, minutes: 150, mllt: [3, 6, 9, 12]}
  - {name: sat, tying: triphones, pronunciations: true, iterations: 26, realign: 4, cmllr: [0, 4, 9, 15]}
