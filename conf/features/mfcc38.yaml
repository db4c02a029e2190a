# As mfcc39, without the static energy (the ICA 2010 paper).
static_energy: false
