# Selection for speaker adaptation: Shinoda 2009 and Murakami 2012, Table 2 and Figures 3 to 6.
#   ssa select experiment=active-speaker model=MONO data=librispeech/dev
# As in the papers: 5 probe utterances, 32-class MLLR, phone accuracy, and three probe sets (the seeds).
# The papers count the probe among their utterances, so their 10 is size=5.
command: select
parts:
  sentences:
    keys: method=mllr seed=0,1,2 size=5,10,15,25 criterion=random,kld-sentence,kld
    tables: [[size, criterion], [seed, criterion]]
  seconds:
    keys: method=mllr seed=0,1,2
    each: ["seconds=60 criterion=random,kld-sentence,kld,balanced,longest", "seconds=180 criterion=random"]
    tables: [[seconds, criterion]]
  ours:
    keys: method=auto seed=0,1,2 seconds=30,60 criterion=random,kld,gain
    tables: [[seconds, criterion]]
