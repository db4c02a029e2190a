# What choosing saves on an archive. Its transcripts stand in for the person, and test= is other speech.
#   ssa select experiment=archive data=mboshi/train test=mboshi/test encoder=w2v-bert-2.0
# initial_share= is ten minutes of four hours; set it anew for another corpus.
command: select
parts:
  next:
    keys: purpose=model supervision=transcripts recipe.priors=false initial_share=0.0417 test={test} seed=0,1,2,3,4
    conditions:
      random: criterion=random seconds=1200,2700
      coverage: criterion=coverage seconds=1200
      coverage-in-two-rounds: criterion=coverage seconds=1200 rounds=2
      doubt: criterion=doubt seconds=1200
      kld: criterion=kld seconds=1200
    tables: [[seconds, label]]
  first:
    keys: purpose=model supervision=transcripts recipe.priors=false initial_share=0 test={test} seed=0,1,2,3,4
    conditions:
      random: criterion=random seconds=600
      coverage: criterion=coverage seconds=600
    tables: [[seconds, label]]
