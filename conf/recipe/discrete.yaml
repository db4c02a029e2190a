# Tied triphones with discrete densities (Kubala 1989). Gaussians find the alignments and the trees first.
# Smoothed discrete densities bear far more tied states than mixtures do.
# For monophones, set recipe.stages.2.tying=keep.
silence_states: 5
stages:
  - {name: flat, algorithm: baum-welch, iterations: 8, mixtures: 1, minutes: 20, shortest: true}
  - {name: mono, iterations: 12, mixtures: 6, minutes: 60}
  - {name: tri, tying: triphones, scale: 5.0, mixtures: 3, iterations: 6}
  - {name: discrete, emissions: discrete, smoothing: 60, iterations: 2}
