# As target-like, up to 30 utterances, and with the methods that need no references beside them.
#   ssa adapt experiment=target-like-longer model=MONO data=librispeech/dev others=librispeech/train
command: adapt
parts:
  supervised:
    keys: test=9 lm=phones utterances=1,3,10,30
    conditions: &conditions
      environment: method=environment references={others}
      mllr: method=mllr
      map: method=map
      mllr+map: method=mllr+map
      auto: method=auto
      generate-mllr-all: method=generate references={others} generate.by=mllr generate.nearest=null  # condition 1
      generate-map-all: method=generate references={others} generate.nearest=null  # condition 2
      generate: method=generate references={others}  # condition 3
      inverse: method=inverse references={others}  # condition 4
      sat-like: method=sat-like references={others}  # condition 5
      auto-with-references: method=auto references={others}
    tables: [[utterances, label]]
  unsupervised:
    keys: test=9 lm=phones utterances=1,3,10,30 supervision=self
    conditions: *conditions
    tables: [[utterances, label]]
