# The monophones of `mono`, then trained discriminatively by lattice-free MMI.
stages:
  - {name: flat, algorithm: baum-welch, iterations: 8, mixtures: 1, minutes: 20, shortest: true}
  - {name: warm, iterations: 10, mixtures: 6, minutes: 90}
  - {name: mono, iterations: 13, mixtures: 16}
  - {name: mmi, algorithm: mmi, iterations: 2}
