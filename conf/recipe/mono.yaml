# Three-state monophones with 16 Gaussians a state, as in Shinoda 2009 and Murakami 2012.
stages:
  - {name: flat, algorithm: baum-welch, iterations: 8, mixtures: 1, minutes: 20, shortest: true}
  - {name: warm, iterations: 10, mixtures: 6, minutes: 90}
  - {name: mono, iterations: 13, mixtures: 16}
