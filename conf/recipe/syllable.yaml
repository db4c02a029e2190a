# Syllable HMMs with full covariances on segment features (Nakagawa 2005): a partner that errs differently.
# Rare syllables back off to phones. MLLT rotates the strongly correlated segment features, so that a
# covariance's diagonal is a fair thing to shrink toward and to estimate MLLR with.
silence_states: 5
stages:
  - {name: flat, algorithm: baum-welch, iterations: 8, mixtures: 1, minutes: 20, shortest: true}
  - {name: mono, iterations: 14, mixtures: 8, minutes: 60}
  - {name: syllables, tying: syllables, projection: segments, dim: 20, scale: 0.35, mixtures: 4, iterations: 8, mllt: [1, 2, 4, 6]}
  - {name: full, emissions: full, pronunciations: true, mixtures: 4, smoothing: 200, iterations: 4}
