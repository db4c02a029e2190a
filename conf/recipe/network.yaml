# As `encoder`, but the context network is learned from seven minutes of speech on. It needs encoder=.
phone_states: 2
beam: 300
stages:
  - {name: flat, algorithm: baum-welch, iterations: 10, mixtures: 1, minutes: 10, shortest: true}
  - {name: warm, projection: lda, dim: 64, iterations: 4, mixtures: 1, minutes: 20}
  - {name: lda, projection: lda, dim: 64, iterations: 3, mixtures: 1, minutes: 20}
  - {name: tuned, projection: learned, dim: 96, tune: true, iterations: 2, mixtures: 1, minutes: 30}
  - {name: tri, tying: triphones, skip: 0.3, pronunciations: true, iterations: 1, mixtures: 1}
  - {name: learned, projection: learned, dim: 96, iterations: 2, mixtures: 1}
  - {name: network, projection: network, dim: 96, iterations: 0, mixtures: 1}
