# Selection for a training set: Murakami 2012, Figures 7 to 9 and Table 3.
#   ssa select experiment=active-training data=librispeech/dev
# The paper scores triphones by word accuracy: add recipe=tri lm=FILE for that.
command: select
parts:
  training:
    keys: target=training test=8 initial_share=0.05 blocks=2 recipe.priors=false seed=0,1,2
    each: [seconds=600, seconds=1800]
    conditions:
      random: criterion=random
      balanced: criterion=balanced
      kld: criterion=kld
      kld-taylor: criterion=kld-taylor
      kld-recognized: criterion=kld pool_text=recognized
    tables: [[seconds, label]]
